# @package _global_
model:
  router: last_token
  patch_lengths: [8, 8, 8]
  channel_counts: [76, 76, 76]
  n_layers: 12
  augmentations: [identity, mask0.2]
