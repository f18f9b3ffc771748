# @package _global_
# Convolutions followed by a transformer.
model:
  name: eegconformer
  _target_: eegad.models.baselines.eegconformer.EEGConformer
  d_model: 128
  d_ff: 256
  n_heads: 8
  n_layers: 12
  dropout: 0.1
  normalize: channel
