# @package _global_
# Two-dimensional convolutions over a window's strongest periods.
model:
  name: timesnet
  _target_: eegad.models.baselines.timesnet.TimesNet
  d_model: 32
  d_ff: 64
  n_layers: 2
  dropout: 0.1
  top_k: 3 # periods per block
  n_kernels: 6 # kernels per inception block, of sizes 1, 3, 5, ...
  normalize: channel

# The recipe of the LEAD paper, which ran this baseline.
data:
  overlap: 0.0
  batch_size: 128
select:
  weights: last
trainer:
  max_epochs: 100
