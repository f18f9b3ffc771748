# @package _global_
# Convolutions at three time scales, and an LSTM.
model:
  name: mtdnet
  _target_: eegad.models.MTDNet
  scales: [10, 5, 2] # kernel lengths in samples; any of these three
  n_features: 32 # filters per scale; the paper has 64 for 128 channels
  sequence: reshape # `reshape` is the authors' code; with `transpose` an LSTM step is a moment in time
  # each strikes half of the windows: reverse time, permute the channels, zero a fifth of the samples
  augmentations: [flip, shuffle, mask]
  normalize: window
data:
  overlap: 0.0
  batch_size: 256
  drop_last: true
optim:
  optimizer: adam
  lr: 5.0e-4
  weight_decay: 1.0e-8
  schedule: exponential
  gamma: 0.98
select:
  monitor: val/sample_accuracy
  patience: null
callbacks:
  swa: null
trainer:
  max_epochs: 80
  gradient_clip_val: null
