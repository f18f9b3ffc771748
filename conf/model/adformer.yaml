# @package _global_
# A transformer on patches of several lengths and on several mixes of channels. The defaults of
# train.yaml are its recipe.
model:
  name: adformer
  _target_: eegad.models.ADformer
  patch_lengths: [4, 8] # samples per patch, one entry per granularity; [] removes the temporal branch
  channel_counts: [38, 76] # mixed channels, one entry per granularity; [] removes the spatial branch
  n_layers: 6
  d_model: 128
  d_ff: 256
  n_heads: 8
  dropout: 0.1
  router: explicit # `explicit` is the paper's equations, and `last_token` the authors' code
  inter_attention: true # let the routers of a branch attend to each other
  gating: false # learn a weight per granularity, and show it in the report
  # each granularity draws one per step; also `identity`, and strengths such as mask0.2; [] is none
  augmentations: [flip, mask, channel, frequency, jitter, drop]
  normalize: channel
