# @package _global_
data:
  overlap: 0.5
