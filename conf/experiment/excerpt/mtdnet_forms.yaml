# @package _global_
# MTDNet's two forms on 3 x 5-fold, with the paper's recipe.
defaults: [/experiment/excerpt/_task, _self_, override /model: mtdnet, override /split: kfold]

split:
  repeats: 3

hydra:
  sweeper:
    params:
      model.sequence: transpose,reshape
      seed: 73
