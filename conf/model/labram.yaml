# @package _global_
# A pretrained transformer on one-second patches.
model:
  name: labram
  _target_: eegad.models.baselines.labram.LaBraM
  weights: hf://braindecode/labram-pretrained
  frozen: false # true trains only the head, as a linear probe
  scale: 0.01 # from µV to its unit, 0.1 mV
  d_ff: 800
  n_heads: 10
  n_layers: 12
  dropout: 0.0

data:
  preprocessing:
    sfreq: 200.0
  window: 8.0
  overlap: 0.0
  batch_size: 64
trainer:
  max_epochs: 50
