# @package _global_
defaults: [/sizes/excerpt/models/_budget, _self_]
