# @package _global_
defaults: [/sizes/excerpt/models/_budget, _self_]

model: {d_model: 16, d_ff: 32, n_heads: 1, n_layers: 1, resolutions: [8]}
