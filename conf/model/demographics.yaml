# @package _global_
# A control that reads no EEG: logistic regression on age and sex.
model:
  name: demographics
  _target_: eegad.models.baselines.demographics.Demographics
  inputs: [age, sex] # what the model reads: both, or one of them
  c: 1.0 # inverse strength of the L2 penalty

vote:
  rule: mean
