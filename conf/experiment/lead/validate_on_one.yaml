# @package _global_
# Table 8: fine-tuning on all five datasets, stopped by one of them.
defaults: [/experiment/lead/base, _self_]

hydra:
  sweeper:
    params:
      select.monitor: >-
        val/adftd/sample_f1,val/brainlat/sample_f1,val/cnbpm/sample_f1,
        val/cognision_erp/sample_f1,val/cognision_rseeg/sample_f1
