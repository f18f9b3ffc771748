# @package _global_
# Table VI: overlap.
defaults: [/experiment/adformer/_binary, _self_]

model:
  router: last_token
  patch_lengths: [4]
  channel_counts: [76]
  n_layers: 12

hydra:
  sweeper:
    params:
      data.overlap: 0,0.2,0.5,0.8
      seed: range(41,46)
