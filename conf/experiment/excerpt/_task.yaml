# @package _global_
# The runs of docs/results.md, sized for two CPU cores. `make results` runs them all.
defaults:
  - /experiment/_sweep
  - override /data: adftd
  - _self_

data:
  classes: [HC, AD]
