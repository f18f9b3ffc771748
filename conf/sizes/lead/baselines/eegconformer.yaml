# @package _global_
model:
  n_layers: 6
