# @package _global_
model:
  n_layers: 6
  final_norm: true
