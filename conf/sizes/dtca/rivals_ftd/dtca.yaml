# @package _global_
# As in dtca/hc_ftd.
model:
  mirrored: true
