# @package _global_
# A foundation model for any electrode positions.
model:
  name: luna
  _target_: eegad.models.baselines.luna.LUNA
  weights: hf://PulpBio/LUNA/LUNA_base.safetensors
  frozen: false # true trains only the head, as a linear probe
  d_model: 64 # 96 for LUNA-large
  n_queries: 4 # learned queries that sum up the channels; 6 for LUNA-large
  n_heads: 2
  n_layers: 8 # 10 for LUNA-large
  mlp_norms: true # the authors' two LayerNorms that braindecode's network lacks
  montage: ${data.preprocessing.montage} # places channels whose names are not 10-05 sites

data:
  preprocessing:
    sfreq: 256.0
  window: 5.0 # a multiple of 40 samples
  overlap: 0.0
  batch_size: 64
trainer:
  max_epochs: 50
