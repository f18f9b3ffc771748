# @package _global_
# Table 10: fine-tuning on one frequency band. Pretraining keeps the whole band.
defaults: [/experiment/lead/base, _self_]

hydra:
  sweeper:
    params:
      variant: full,delta,theta,alpha,beta,gamma
