# @package _global_
# Table IV. On ADFTD each branch has one granularity, so no_inter_attention is the full model.
defaults:
  - /experiment/adformer/_binary
  - _self_

hydra:
  sweeper:
    params:
      variant: full,no_inter_attention,no_temporal,no_spatial
      seed: range(41,46)
