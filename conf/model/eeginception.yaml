# @package _global_
# Inception blocks over time.
model:
  name: eeginception
  _target_: eegad.models.baselines.eeginception.EEGInception
  widths: [96, 192, 384] # each stage's width, a multiple of 3
  bottleneck: 32 # the width of each stage's bottleneck
  dropout: 0.1
  normalize: channel
