# @package _global_
# ADformer at its default size, on the paper's five splits.
defaults: [/experiment/excerpt/_task, _self_]

hydra:
  sweeper:
    params:
      model: adformer
      data.overlap: 0
      trainer.max_epochs: 5
      seed: range(41,46)
