# @package _global_
defaults:
  - _self_
  - optional /sizes/mtdnet/comparison/cohorts@_global_: ${data}

model:
  sequence: reshape
  n_features: ${oc.select:n_features.${data.name},32}
n_features: {brainlat: 64} # for its 128 channels
