# @package _global_
model:
  stride: 25
  dropout: 0.25
  augmentations: [frequency, jitter, mask, drop]
data:
  batch_size: 128
  group_size: 4
