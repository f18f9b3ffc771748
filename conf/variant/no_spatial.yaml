# @package _global_
# Without the spatial branch.
model:
  channel_counts: []
