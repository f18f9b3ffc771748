# @package _global_
# A transformer with a temporal and a spatial branch, made for contrastive pretraining.
model:
  name: lead
  _target_: eegad.models.LEAD
  patch_lengths: [4] # samples per patch; [] removes the temporal branch
  channel_counts: [76] # mixed channels; [] removes the spatial branch
  n_layers: 12
  d_model: 128
  d_ff: 256
  n_heads: 8
  dropout: 0.1
  # each branch draws one per pass; also `identity`, and strengths such as mask0.2; [] is none
  augmentations: [flip, mask, channel, frequency, jitter, drop]
  normalize: channel
data:
  overlap: 0.0
  batch_size: 128
select:
  weights: last
trainer:
  max_epochs: 100
