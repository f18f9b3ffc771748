# @package _global_
# Table 3's two-class columns, on data=adftd, adsz, apava or brainlat. Add vote.rule=mean for its
# score averaging.
defaults: [/experiment/mtdnet/_protocol, _self_]

hydra:
  sweeper:
    params:
      model: mtdnet,timesnet,crossformer,itransformer,medformer,lcadnet,spectral
