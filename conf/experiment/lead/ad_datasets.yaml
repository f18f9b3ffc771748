# @package _global_
# Table 6: supervised training on one to five datasets, selected on ADFTD. Read its scores.
defaults: [/experiment/lead/_protocol, _self_]

select:
  monitor: val/adftd/sample_f1

hydra:
  sweeper:
    params:
      data.datasets: >-
        [adftd],
        [adftd,brainlat],
        [adftd,brainlat,cnbpm],
        [adftd,brainlat,cnbpm,cognision_erp],
        [adftd,brainlat,cnbpm,cognision_erp,cognision_rseeg]
