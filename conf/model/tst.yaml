# @package _global_
# A plain transformer whose tokens are single time points.
model:
  name: tst
  _target_: eegad.models.baselines.tst.TST
  d_model: 128
  d_ff: 256
  n_heads: 8
  n_layers: 12
  dropout: 0.1
  d_head: null # width of a head; null is d_model / n_heads
  normalize: channel
