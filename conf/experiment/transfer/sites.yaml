# @package _global_
# Hold out each site in turn, for the simple models and two networks. data.root=DIR means
# DIR/<dataset>. BrainLat counts as two sites, one for each country.
defaults:
  - /experiment/_sweep
  - override /data: multi
  - override /split: site
  - _self_

data:
  datasets: [adftd, brainlat, padic]
  classes: [HC, AD]

hydra:
  sweeper:
    params:
      model: markers,spectral,screener,adformer,mtdnet
      seed: range(41,46)
