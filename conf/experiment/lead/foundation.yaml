# @package _global_
# Table 2's LaBraM and EEGPT, fine-tuned from their published weights on all five datasets at once.
# The paper does not give their training settings, so they have those of LEAD-Sup.
defaults:
  - /experiment/lead/_protocol
  - _self_
  - override /model: labram

hydra:
  sweeper:
    params:
      model: labram,eegpt
