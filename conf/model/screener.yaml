# @package _global_
# Four ridge classifiers on slowing, spectra and covariance.
model:
  name: screener
  _target_: eegad.models.screener.Screener
  penalties: [0.3, 1.0, 3.0] # L2 strengths per feature; cross-validation inside the fit picks one
  augmentation: 1.0 # weight of the imitated amplifiers; 0 turns them off

data:
  window: 4.0
  overlap: 0.0

vote:
  rule: mean
