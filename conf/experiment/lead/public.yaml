# @package _global_
# Table 9: LEAD-Sup and LEAD-Base on the two public datasets.
defaults: [/experiment/lead/base, _self_]

data:
  datasets: [adftd, brainlat]

hydra:
  sweeper:
    params:
      pretraining.objective: null,contrastive
