# @package _global_
model:
  name: eeginception
  _target_: eegad.models.baselines.eeginception.EEGInception
  widths: [96, 192, 384] # a stage each; multiples of 3
  bottleneck: 32
  dropout: 0.1
  normalize: channel
