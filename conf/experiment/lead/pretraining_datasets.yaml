# @package _global_
# Table 5: pretraining on 5, 7, 9 and 11 datasets.
defaults: [/experiment/lead/base, _self_]

hydra:
  sweeper:
    params:
      pretraining.datasets: >-
        [adsz,apava,adfsu,ad_auditory,tdbrain],
        [adsz,apava,adfsu,ad_auditory,tdbrain,tuep,reeg_pd],
        [adsz,apava,adfsu,ad_auditory,tdbrain,tuep,reeg_pd,pearl_neuro,depression],
        [adsz,apava,adfsu,ad_auditory,tdbrain,tuep,reeg_pd,pearl_neuro,depression,reeg_srm,reeg_baca]
