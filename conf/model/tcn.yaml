# @package _global_
# Dilated convolutions over time.
model:
  name: tcn
  _target_: eegad.models.baselines.tcn.TCN
  d_model: 128
  d_out: 320 # width of one more block, after the n_layers
  n_layers: 6
  dropout: 0.1
  normalize: channel

# The recipe of the LEAD paper, which ran this baseline.
data:
  overlap: 0.0
  batch_size: 128
select:
  weights: last
trainer:
  max_epochs: 100
