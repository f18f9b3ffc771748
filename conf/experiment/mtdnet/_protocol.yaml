# @package _global_
# The paper's protocol: fixed lists of subjects.
defaults:
  - /experiment/_sweep
  - _self_
  - override /data: adftd
  - override /model: mtdnet
  - override /split: published

data:
  classes: [HC, AD]
  cross_boundaries: true
  overlap: 0.0
  preprocessing:
    channels: native
    sfreq: 256.0

hydra:
  sweeper:
    params:
      seed: range(41,46)
