# @package _global_
# Pretrain only by contrasting windows.
pretraining:
  options: {sample_weight: 1.0, subject_weight: 0.0}
