# @package _global_
# A transformer on patches of several lengths.
model:
  name: medformer
  _target_: eegad.models.baselines.medformer.Medformer
  patch_lengths: [2, 4, 8] # samples per patch
  d_model: 128
  d_ff: 256
  n_heads: 8
  n_layers: 12
  dropout: 0.1
  augmentations: [flip, mask, channel, frequency, jitter, drop]
  final_norm: false # a norm after the last layer; true in the LEAD and MTDNet papers
  channel_positions: false # encode positions along the channels; true in the MTDNet paper
  normalize: channel
