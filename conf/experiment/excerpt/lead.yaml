# @package _global_
# data.root=DIR means DIR/adftd and DIR/eegmat; or give +data.options.<name>.root for each.
defaults:
  - /experiment/_sweep
  - override /data: multi
  - override /model: lead_small
  - _self_

data:
  datasets: [adftd]
  classes: [HC, AD]
pretraining:
  datasets: [adftd, eegmat]
  max_epochs: 6
  batch_size: 256
  lr: 1.0e-3

hydra:
  sweeper:
    params:
      pretraining.objective: null,contrastive
      seed: range(41,46)
