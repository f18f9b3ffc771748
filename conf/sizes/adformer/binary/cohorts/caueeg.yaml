# @package _global_
model:
  router: last_token
  patch_lengths: [4, 8, 16]
  channel_counts: [38, 76, 152]
  n_layers: 12
  augmentations: [identity, mask0.2]
