# @package _global_
model:
  router: last_token
  patch_lengths: [8, 8, 8, 16, 16, 16]
  channel_counts: [76, 76, 76]
  n_layers: 6
