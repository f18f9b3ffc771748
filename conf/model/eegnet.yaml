# @package _global_
# A compact network of temporal and spatial filters.
model:
  name: eegnet
  _target_: eegad.models.baselines.eegnet.EEGNet
  n_filters: 8 # temporal filters
  depth: 2 # spatial filters for each temporal one
  kernel_length: 64 # a temporal filter's length in samples
  dropout: 0.25
  normalize: channel
