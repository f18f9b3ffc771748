# @package _global_
model:
  patch_lengths: [2, 2, 2, 4, 4, 4, 16, 16, 16, 16, 32, 32, 32, 32, 32]
  augmentations: [identity, drop0.35]
