# @package _global_
defaults:
  - _self_
  - optional /sizes/mtdnet/comparison/cohorts@_global_: ${data}

data:
  window: 4.0 # ADSZ and APAVA have no 20 s stretch
