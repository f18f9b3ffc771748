# @package _global_
# As in dtca/hc_ad.
model:
  mirrored: true
optim:
  class_weights: [1.0, 0.7]
