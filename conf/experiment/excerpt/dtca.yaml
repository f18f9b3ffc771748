# @package _global_
# DTCA-Net's two tasks, with two repeats in place of 30.
defaults: [/experiment/dtca/_protocol, _self_]

split:
  repeats: 2

hydra:
  sweeper:
    params:
      data.classes: "[HC,AD],[HC,FTD]"
