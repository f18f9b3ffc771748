# @package _global_
defaults: [/experiment/dtca/_protocol, _self_]

data:
  classes: [HC, AD]
model:
  mirrored: true
optim:
  class_weights: [1.0, 0.7] # in the authors' code and not in the paper
