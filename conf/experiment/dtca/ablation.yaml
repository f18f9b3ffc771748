# @package _global_
# Each branch alone. For the other task, add data.classes=[HC,FTD] optim.class_weights=null.
defaults: [/experiment/dtca/hc_ad, _self_]

hydra:
  sweeper:
    params:
      model.branches: both,pte,de
