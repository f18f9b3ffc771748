# @package _global_
model:
  router: last_token
  patch_lengths: [4, 8, 16]
  channel_counts: [38]
  n_layers: 6
