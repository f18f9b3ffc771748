# @package _global_
# Train and validate on the same three batches. A model that can learn brings their loss down.
debug: overfit
trainer:
  max_epochs: 20
  overfit_batches: 3
callbacks:
  swa: null
