# @package _global_
defaults: [/sizes/mtdnet/comparison/_medformer_recipe, _self_]

model: {n_layers: 6, d_model: 128, d_ff: 256}
callbacks:
  swa: null
