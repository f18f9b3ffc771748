# @package _global_
model:
  name: mlp
  _target_: eegad.models.baselines.mlp.MLP
  band: [2.0, 30.0] # Hz
  hidden: 64
  alpha: 1.0 # strength of the L2 penalty
  epochs: 50

data:
  window: 20.0

vote:
  rule: mean
