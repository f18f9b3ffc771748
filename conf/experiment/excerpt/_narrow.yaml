# @package _global_
defaults:
  - /experiment/excerpt/_task
  - /sizes/excerpt/models/_budget
  - override /model: adformer_small
  - override /split: kfold
  - _self_

model: {d_model: 32, d_ff: 64, n_heads: 2, n_layers: 1}
