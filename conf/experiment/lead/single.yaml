# @package _global_
# Table 8: fine-tuning on one dataset at a time, and on all five at once.
defaults: [/experiment/lead/base, _self_]

hydra:
  sweeper:
    params:
      data.datasets: >-
        [adftd],[brainlat],[cnbpm],[cognision_erp],[cognision_rseeg],
        [adftd,brainlat,cnbpm,cognision_erp,cognision_rseeg]
