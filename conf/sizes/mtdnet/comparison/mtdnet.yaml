# @package _global_
defaults:
  - _self_
  - optional /sizes/mtdnet/comparison/cohorts@_global_: ${data}

model:
  sequence: reshape
  n_features: ${oc.select:n_features.${data.name},32}
data:
  preprocessing:
    sfreq: ${oc.select:native_rates.${data.name},256.0}
n_features: {brainlat: 64} # for its 128 channels
native_rates: {adftd: 500.0, brainlat: 512.0} # Table 2; the baselines have 256 Hz
