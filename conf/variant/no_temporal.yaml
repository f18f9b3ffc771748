# @package _global_
# Without the temporal branch.
model:
  patch_lengths: []
