# @package _global_
model:
  patch_lengths: []
