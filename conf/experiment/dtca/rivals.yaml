# @package _global_
# The paper's rivals on the same folds.
defaults: [/experiment/dtca/_protocol, _self_]

data:
  classes: [HC, AD]

hydra:
  sweeper:
    params:
      model: dtca,dicenet,spectral,gradient_boosting,mlp
