# @package _global_
# A foundation model for any electrode positions.
model:
  name: reve
  _target_: eegad.models.baselines.reve.REVE
  weights: hf://brain-bzh/reve-base
  frozen: false # true trains only the head, as a linear probe
  position_bank: null # the authors' positions.json; null looks for it, or uses MNE's template
  d_model: 512
  d_ff: 1361
  n_heads: 8
  n_layers: 22
  montage: ${data.preprocessing.montage} # places channels whose names are not 10-05 sites

data:
  preprocessing:
    sfreq: 200.0
  window: 5.0
  overlap: 0.0
  batch_size: 64
trainer:
  max_epochs: 50
