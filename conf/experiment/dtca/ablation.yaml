# @package _global_
# Table 5: both branches, and each alone, on HC against AD.
defaults: [/experiment/dtca/hc_ad, _self_]

hydra:
  sweeper:
    params:
      model.branches: both,pte,de
