# @package _global_
optim:
  subject_loss: 1.0
data:
  group_size: 8
