# @package _global_
model:
  inter_attention: false
