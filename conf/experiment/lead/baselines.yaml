# @package _global_
# Table 2's supervised baselines, each on one dataset at a time.
defaults:
  - /experiment/lead/vanilla
  - _self_

hydra:
  sweeper:
    params:
      model: tcn,transformer,eegconformer,timesnet,medformer,spectral
