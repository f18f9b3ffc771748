# @package _global_
# One batch of training and of validation, to see that everything runs.
debug: quick
trainer:
  fast_dev_run: true
  detect_anomaly: true # name the operation whose gradient is NaN
