# @package _global_
defaults: [/experiment/excerpt/_task, override /model: mtdnet, _self_]

hydra:
  sweeper:
    params:
      seed: range(41,46)
