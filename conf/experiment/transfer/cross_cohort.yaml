# @package _global_
# Train on all cohorts but one and test on that one, for each in turn. data.root=DIR means
# DIR/<dataset>. If you change data.datasets, change split.test with it.
defaults:
  - /experiment/_sweep
  - override /data: multi
  - override /split: cohort
  - _self_

data:
  datasets: [adftd, brainlat, padic]
  classes: [HC, AD]

hydra:
  sweeper:
    params:
      model: adformer,mtdnet,spectral,screener
      split.test: "[adftd],[brainlat],[padic]"
      seed: range(41,46)
