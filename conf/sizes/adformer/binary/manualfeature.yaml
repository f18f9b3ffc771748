# @package _global_
model:
  standardize: false
