# @package _global_
# LEAD for a laptop's CPU.
defaults: [lead, _self_]

model:
  name: lead_small
  channel_counts: [19]
  n_layers: 2
  d_model: 64
  d_ff: 128
  n_heads: 4
optim:
  lr: 1.0e-3
trainer:
  max_epochs: 12
