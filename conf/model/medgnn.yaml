# @package _global_
# A graph network over channels, at several resolutions.
model:
  name: medgnn
  _target_: eegad.models.baselines.medgnn.MedGNN
  resolutions: [2, 4, 6, 8] # samples per step
  d_model: 128
  d_ff: 256
  n_heads: 8
  n_layers: 12
  dropout: 0.1
  d_node: 10 # width of the embeddings that the graph is built from
  augmentations: [flip, mask, channel, frequency, jitter, drop]
  normalize: channel
