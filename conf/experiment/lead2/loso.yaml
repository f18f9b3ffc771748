# @package _global_
# LEAD 2026's leave-one-subject-out fine-tuning. Unlike the authors' code, it keeps its validation
# people out of training.
defaults:
  - /experiment/_sweep
  - _self_
  - override /data: adftd
  - override /model: lead2
  - override /split: loso

data:
  cross_boundaries: true
  preprocessing:
    channels: native
trainer:
  max_epochs: 30

hydra:
  sweeper:
    params:
      seed: 41
