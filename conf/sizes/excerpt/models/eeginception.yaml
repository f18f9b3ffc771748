# @package _global_
defaults: [/sizes/excerpt/models/_budget, _self_]

model: {widths: [24], bottleneck: 8}
