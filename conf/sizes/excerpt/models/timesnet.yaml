# @package _global_
defaults: [/sizes/excerpt/models/_budget, _self_]

model: {d_model: 8, d_ff: 16, n_layers: 1, top_k: 2, n_kernels: 2}
