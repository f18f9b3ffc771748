# @package _global_
defaults: [/sizes/excerpt/models/_budget, _self_]

model: {d_model: 16, d_out: 16, n_layers: 3}
