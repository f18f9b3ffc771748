# @package _global_
defaults: [/sizes/mtdnet/comparison/mtdnet]
