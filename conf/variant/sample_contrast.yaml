# @package _global_
pretraining:
  options: {sample_weight: 1.0, subject_weight: 0.0}
