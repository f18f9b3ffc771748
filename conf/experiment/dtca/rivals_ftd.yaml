# @package _global_
# Table 7's rivals on HC against FTD.
defaults: [/experiment/dtca/rivals, _self_]

data:
  classes: [HC, FTD]
