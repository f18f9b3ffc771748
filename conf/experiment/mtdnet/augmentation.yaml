# @package _global_
# Table 5: every combination of the three augmentations.
defaults: [/experiment/mtdnet/_protocol, _self_]

hydra:
  sweeper:
    params:
      model.augmentations: >-
        [],[flip],[shuffle],[mask],[flip,shuffle],[flip,mask],[shuffle,mask],[flip,shuffle,mask]
