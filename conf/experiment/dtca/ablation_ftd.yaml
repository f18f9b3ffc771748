# @package _global_
# Table 6: both branches, and each alone, on HC against FTD.
defaults: [/experiment/dtca/hc_ftd, _self_]

hydra:
  sweeper:
    params:
      model.branches: both,pte,de
