# @package _global_
model:
  router: last_token
  patch_lengths: [4, 8]
  channel_counts: [38, 76]
  n_layers: 12
