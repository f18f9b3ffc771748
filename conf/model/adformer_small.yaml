# @package _global_
# ADformer for a laptop's CPU.
defaults: [adformer, _self_]

model:
  name: adformer_small
  patch_lengths: [4, 8]
  channel_counts: [19]
  n_layers: 2
  d_model: 64
  d_ff: 128
  n_heads: 4
data:
  batch_size: 128
optim:
  lr: 1.0e-3
trainer:
  max_epochs: 6
