# @package _global_
# A pretrained transformer.
model:
  name: eegpt
  _target_: eegad.models.baselines.eegpt.EEGPT
  weights: hf://braindecode/eegpt-pretrained
  frozen: false # true trains only the head, as a linear probe
  scale: 0.001 # from µV to its unit, mV
  d_model: 512
  d_ff: 2048
  n_heads: 8
  n_layers: 8
  dropout: 0.0

data:
  preprocessing:
    sfreq: 256.0
  window: 4.0
  overlap: 0.0
  batch_size: 64
trainer:
  max_epochs: 50
