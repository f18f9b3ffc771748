# @package _global_
# LEAD 2026's fine-tuning, on data=adftd, cnbpm, apava, adfsu or adsz. Add pretrained=DIR, or it
# trains from scratch.
defaults:
  - /experiment/_sweep
  - _self_
  - override /data: adftd
  - override /model: lead2
  - override /split: mccv

data:
  cross_boundaries: true
  preprocessing:
    channels: native
split:
  cuts: [0.8, 0.9]

hydra:
  sweeper:
    params:
      seed: range(41,46)
