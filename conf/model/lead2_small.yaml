# @package _global_
# LEAD 2026 for a laptop's CPU.
defaults: [lead2, _self_]

model:
  name: lead2_small
  n_layers: 2
  d_model: 32
  d_ff: 64
  n_heads: 2
data:
  overlap: 0.0
  batch_size: 128
optim:
  lr: 1.0e-3
trainer:
  max_epochs: 12
