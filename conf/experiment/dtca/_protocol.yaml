# @package _global_
# The paper's protocol: 30 times 10-fold, without the 15 people on whom it chose its channels.
defaults:
  - /experiment/_sweep
  - _self_
  - override /data: adftd
  - override /model: dtca
  - override /split: kfold

split:
  folds: 10
  repeats: 30
  validation: 0
exclude: [sub-001, sub-002, sub-003, sub-004, sub-005, sub-037, sub-038, sub-039, sub-040, sub-041,
          sub-066, sub-067, sub-068, sub-069, sub-070]

hydra:
  sweeper:
    params:
      seed: 0
