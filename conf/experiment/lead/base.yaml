# @package _global_
# LEAD-Base: pretrained on eleven datasets, then fine-tuned on five at once.
defaults: [/experiment/lead/_protocol, _self_]

pretraining:
  objective: contrastive
  datasets: [adsz, apava, adfsu, ad_auditory, tdbrain, tuep, reeg_pd, pearl_neuro, depression,
             reeg_srm, reeg_baca]
  max_windows: {tuep: 800} # uncapped, TUEP is over half of the corpus
