# @package _global_
pretraining:
  options: {sample_weight: 0.0, subject_weight: 1.0}
