# @package _global_
# Convolutions and a transformer on band power and coherence.
model:
  name: dicenet
  _target_: eegad.models.baselines.dicenet.DICENet
  d_ff: 2048
  n_heads: 2
  n_layers: 1
  dropout: 0.1
  head_dropout: 0.2 # the classifier's dropout rate

data:
  window: 31.0 # 30 epochs of 2 s, one a second
  overlap: 0.0322 # a window every 30 s
  cross_boundaries: true
  batch_size: 32
optim:
  lr: 1.0e-3
  schedule: constant
select:
  weights: last
  patience: null
trainer:
  max_epochs: 80
  gradient_clip_val: null
callbacks:
  swa: null
