# @package _global_
defaults:
  - /sizes/mtdnet/comparison/_medformer_recipe
  - _self_
  - optional /sizes/mtdnet/comparison/medformer_cohorts@_global_: ${data}

model: # as on ADFTD
  patch_lengths: [2, 4, 8, 8, 16, 16, 16, 16, 32, 32, 32, 32, 32, 32, 32, 32]
  n_layers: 6
  augmentations: [drop0.5]
  final_norm: true
  channel_positions: true
