# @package _global_
# Table 5's first row: HC against AD.
defaults: [/experiment/dtca/_protocol, _self_]

data:
  classes: [HC, AD]
model:
  mirrored: true
optim:
  class_weights: [1.0, 0.7] # in the authors' code and not in the paper
