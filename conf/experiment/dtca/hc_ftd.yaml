# @package _global_
defaults: [/experiment/dtca/_protocol, _self_]

data:
  classes: [HC, FTD]
model:
  mirrored: true
