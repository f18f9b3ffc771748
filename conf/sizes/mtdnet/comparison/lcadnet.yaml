# @package _global_
defaults: [/sizes/mtdnet/comparison/_medformer_recipe, _self_]

callbacks:
  swa: null
