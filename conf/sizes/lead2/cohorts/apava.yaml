# @package _global_
model:
  augmentations: [patch]
data:
  window: 1.0 # 200 samples
  batch_size: 128
  group_size: 2
