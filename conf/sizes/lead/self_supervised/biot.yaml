# @package _global_
model:
  n_layers: 20
  n_heads: 12
  d_head: 10
