# @package _global_
# Table 6: every subset of the three scales.
defaults: [/experiment/mtdnet/_protocol, _self_]

hydra:
  sweeper:
    params:
      model.scales: "[10],[5],[2],[10,5],[5,2],[10,2],[10,5,2]"
