# @package _global_
model:
  channel_counts: []
