# @package _global_
defaults: [/experiment/dtca/_protocol, _self_]

split:
  repeats: 2

hydra:
  sweeper:
    params:
      data.classes: "[HC,AD],[HC,FTD]"
