# @package _global_
# LEAD-Vanilla: supervised, on one dataset at a time, with the dataset's own channels.
defaults: [/experiment/lead/_protocol, _self_]

data:
  preprocessing:
    channels: native

hydra:
  sweeper:
    params:
      data.datasets: "[adftd],[brainlat],[cnbpm],[cognision_erp],[cognision_rseeg]"
