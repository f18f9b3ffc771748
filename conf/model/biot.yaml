# @package _global_
# A transformer on patches of single channels.
model:
  name: biot
  _target_: eegad.models.baselines.biot.BIOT
  patch_length: 32 # samples per patch
  d_model: 128
  d_ff: 256
  n_heads: 8
  n_layers: 12
  dropout: 0.1
  d_head: null # width of a head; null is d_model / n_heads
  augmentations: [mask, channel]
  normalize: channel
