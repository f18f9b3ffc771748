# @package _global_
model:
  name: eegnet
  _target_: eegad.models.baselines.eegnet.EEGNet
  n_filters: 8 # temporal filters
  depth: 2 # spatial filters for each
  kernel_length: 64 # samples
  dropout: 0.25
  normalize: channel
