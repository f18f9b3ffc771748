# @package _global_
# For `eegad pretrain`: LEAD 2026's pretraining, on the 11 of its 13 datasets that eegad has a config
# for. data.root=DIR means DIR/<dataset>.
# A batch needs about 51 GiB of activations in bf16. Four GPUs of 24 GB share that; on fewer, add
# trainer.recompute=true.
defaults:
  - override /data: multi
  - override /model: lead2
  - override /objective: lead2
  - _self_

data:
  datasets: [reeg_baca, depression, reeg_pd, pearl_neuro, reeg_srm, tdbrain, tuep, ad_auditory,
             brainlat, padic, caueeg]
  cross_boundaries: true
probe:
  every: null # none of these is a downstream dataset
