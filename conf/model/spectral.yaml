# @package _global_
model:
  name: spectral
  _target_: eegad.models.baselines.spectral.Spectral
  band: [2.0, 30.0] # Hz
  c: 0.01 # inverse strength of the L2 penalty

data:
  window: 20.0

vote:
  rule: mean
