# @package _global_
# Table 6's ADFTD columns.
defaults: [/experiment/mtdnet/scales, _self_]

data:
  classes: [HC, AD, FTD]
