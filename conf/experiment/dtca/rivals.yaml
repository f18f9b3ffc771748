# @package _global_
# Table 7's rivals on HC against AD. The paper quotes their scores; here they share its folds.
defaults: [/experiment/dtca/_protocol, _self_]

data:
  classes: [HC, AD]

hydra:
  sweeper:
    params:
      model: dtca,dicenet,spectral,gradient_boosting,mlp
