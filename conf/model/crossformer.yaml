# @package _global_
# A transformer that attends across time and then across channels.
model:
  name: crossformer
  _target_: eegad.models.baselines.crossformer.Crossformer
  segment_length: 12 # samples per segment
  d_model: 128
  d_ff: 256
  n_heads: 8
  n_layers: 6
  dropout: 0.1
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
