# @package _global_
# Boosted trees on the power spectrum.
model:
  name: gradient_boosting
  _target_: eegad.models.baselines.gradient_boosting.GradientBoosting
  band: [2.0, 30.0] # the frequencies used, in Hz
  n_trees: 200 # the number of trees
  depth: 3 # a tree's greatest depth
  learning_rate: 0.05 # shrinks each tree's contribution

data:
  window: 20.0

vote:
  rule: mean
