# @package _global_
model:
  name: gradient_boosting
  _target_: eegad.models.baselines.gradient_boosting.GradientBoosting
  band: [2.0, 30.0] # Hz
  n_trees: 200
  depth: 3
  learning_rate: 0.05

data:
  window: 20.0

vote:
  rule: mean
