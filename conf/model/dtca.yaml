# @package _global_
# Two transformers with cross-attention, on directed phase transfer entropy and differential
# entropy.
model:
  name: dtca
  _target_: eegad.models.DTCANet
  # the channels used, or null for all; delay and bin width always come from all
  picks: [O1, O2, T4, T3, F7, F8]
  branches: both # `both`, or `pte` or `de` alone
  mirrored: false # true makes dPTE symmetric, as the authors' code does
  oversample: true # SMOTE on the training fold
  d_model: 128 # the branches meet at this width
  d_ff: 512
  n_heads: 5 # within a branch
  n_layers: 2
  dropout: 0.4
  cross_heads: 8 # heads of the cross-attention
  head_dropout: 0.7 # the classifier's dropout rate

data:
  preprocessing:
    sfreq: 256.0
  window: 60.0
  overlap: 0.0
  cross_boundaries: true # few whole minutes lie between two boundaries
  batch_size: 32
optim:
  optimizer: adam
  weight_decay: 0.0
  schedule: constant
select:
  weights: last
  patience: null
vote:
  threshold: auto
trainer:
  max_epochs: 100
  gradient_clip_val: null
callbacks:
  swa: null
