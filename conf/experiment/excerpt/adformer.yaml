# @package _global_
# The small ADformer, on the paper's five splits.
defaults: [/experiment/excerpt/_task, override /model: adformer_small, _self_]

hydra:
  sweeper:
    params:
      seed: range(41,46)
