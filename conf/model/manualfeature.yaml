# @package _global_
# A linear layer on 31 hand-made features per channel.
model:
  name: manualfeature
  _target_: eegad.models.baselines.manualfeature.ManualFeature
  zscore: true # normalise each channel of a window before taking its features
  standardize: true # scale the features on the training fold; the papers did not
