# @package _global_
# Table 7: each contrastive loss alone.
defaults: [/experiment/lead/base, _self_]

hydra:
  sweeper:
    params:
      variant: full,sample_contrast,subject_contrast
