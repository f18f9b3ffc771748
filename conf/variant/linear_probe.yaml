# @package _global_
# For labram, eegpt, cbramod, reve and luna: only a new head is trained.
model:
  frozen: true
optim:
  lr: 1.0e-3
