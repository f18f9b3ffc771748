# @package _global_
# A small perceptron on the power spectrum.
model:
  name: mlp
  _target_: eegad.models.baselines.mlp.MLP
  band: [2.0, 30.0] # the frequencies used, in Hz
  hidden: 64 # the hidden layer's width
  alpha: 1.0 # strength of the L2 penalty
  epochs: 50 # passes over the training rows

data:
  window: 20.0

vote:
  rule: mean
