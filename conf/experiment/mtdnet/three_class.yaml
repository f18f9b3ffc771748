# @package _global_
# Table 3's ADFTD columns.
defaults: [/experiment/mtdnet/comparison, _self_]

data:
  classes: [HC, AD, FTD]
