# @package _global_
model:
  gating: true
