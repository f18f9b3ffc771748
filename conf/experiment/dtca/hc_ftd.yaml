# @package _global_
# Table 6's first row: HC against FTD.
defaults: [/experiment/dtca/_protocol, _self_]

data:
  classes: [HC, FTD]
model:
  mirrored: true
