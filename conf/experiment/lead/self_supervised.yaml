# @package _global_
# Table 2's self-supervised baselines, pretrained and fine-tuned like LEAD-Base.
defaults:
  - /experiment/lead/base
  - _self_

pretraining:
  objective: ${model.name}

hydra:
  sweeper:
    params:
      model: ts2vec,biot,eeg2rep
