# @package _global_
# Pretrain only by contrasting people.
pretraining:
  options: {sample_weight: 0.0, subject_weight: 1.0}
