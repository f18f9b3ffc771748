# @package _global_
# Table V: window length.
defaults: [/experiment/adformer/_binary, _self_]

model:
  router: last_token
  patch_lengths: [4]
  channel_counts: [76]
  n_layers: 12
batch_sizes: {1s: 512, 2s: 256, 4s: 128, 8s: 128}
data:
  overlap: 0.5
  batch_size: ${oc.select:batch_sizes.${data.window}s,128}

hydra:
  sweeper:
    params:
      data.window: 1,2,4,8
      seed: range(41,46)
