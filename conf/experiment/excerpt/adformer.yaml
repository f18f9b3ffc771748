# @package _global_
defaults: [/experiment/excerpt/_task, override /model: adformer_small, _self_]

hydra:
  sweeper:
    params:
      seed: range(41,46)
