# @package _global_
# The controls of one model on one dataset: add model=... and data=... See docs/controls.md.
defaults:
  - /experiment/_sweep
  - override /split: kfold
  - _self_

# Each value stands for one option:
#   full           none; the run that the others test
#   demographics   model=demographics
#   match_age_sex  data.match=[age,sex]
#   share_0.5      split.train_share=0.5
#   seconds_x4     data.max_seconds at 4 times 10 s, or at 4 windows if those are longer
#   permute_3      data.permute=3
control_run: full

hydra:
  sweeper:
    params:
      control_run: "full,demographics,match_age_sex,\
        share_0.125,share_0.25,share_0.5,share_0.75,\
        seconds_x1,seconds_x2,seconds_x4,seconds_x8,\
        permute_1,permute_2,permute_3,permute_4,permute_5,permute_6,permute_7,permute_8,permute_9,\
        permute_10,permute_11,permute_12,permute_13,permute_14,permute_15,permute_16,permute_17,\
        permute_18,permute_19,permute_20"
      seed: 41
