# @package _global_
defaults: [/sizes/excerpt/models/_budget, _self_]

model: {d_model: 32, d_ff: 64, n_heads: 2, n_layers: 1, patch_lengths: [4, 8]}
