# @package _global_
# A light convolutional network.
model:
  name: lcadnet
  _target_: eegad.models.baselines.lcadnet.LCADNet
  normalize: channel

# The recipe of Medformer's framework, in which the MTDNet paper ran this baseline.
data:
  batch_size: 128
optim:
  optimizer: adam
  weight_decay: 0.0
  schedule: constant
select:
  patience: 10
trainer:
  max_epochs: 100
callbacks:
  swa: null
