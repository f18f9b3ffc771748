# @package _global_
# The encoder that objective=eeg2rep pretrains.
model:
  name: eeg2rep
  _target_: eegad.models.baselines.eeg2rep.EEG2Rep
  d_model: 128
  d_ff: 256
  n_heads: 12
  n_layers: 20
  dropout: 0.1
  d_head: 10 # width of a head; null is d_model / n_heads
  normalize: channel

# The recipe of the LEAD paper, which ran this baseline.
data:
  overlap: 0.0
  batch_size: 128
select:
  weights: last
trainer:
  max_epochs: 100
