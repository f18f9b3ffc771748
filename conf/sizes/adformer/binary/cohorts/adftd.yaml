# @package _global_
model:
  router: last_token
  patch_lengths: [2]
  channel_counts: [19]
  n_layers: 6
