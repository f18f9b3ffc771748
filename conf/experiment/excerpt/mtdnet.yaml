# @package _global_
# MTDNet with its paper's recipe, on five splits.
defaults: [/experiment/excerpt/_task, override /model: mtdnet, _self_]

hydra:
  sweeper:
    params:
      seed: range(41,46)
