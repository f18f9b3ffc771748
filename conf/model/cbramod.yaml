# @package _global_
# A foundation model that attends over channels and over time in turn.
model:
  name: cbramod
  _target_: eegad.models.baselines.cbramod.CBraMod
  weights: hf://braindecode/cbramod-pretrained
  frozen: false # true trains only the head, as a linear probe
  scale: 0.01 # from µV to its unit, 0.1 mV
  d_ff: 800
  n_layers: 12
  dropout: 0.1

data:
  preprocessing:
    sfreq: 200.0
  window: 10.0 # whole seconds
  overlap: 0.0
  batch_size: 64
trainer:
  max_epochs: 50
