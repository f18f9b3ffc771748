# @package _global_
# Logistic regression on the power spectrum: the baseline to beat.
model:
  name: spectral
  _target_: eegad.models.baselines.spectral.Spectral
  band: [2.0, 30.0] # the frequencies used, in Hz
  c: 0.01 # inverse strength of the L2 penalty

data:
  window: 20.0

vote:
  rule: mean
