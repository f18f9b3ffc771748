# @package _global_
# The three markers of slowing that the bundled model uses, computed for each window.
model:
  name: markers
  _target_: eegad.models.markers.Markers
  c: 0.1 # inverse strength of the L2 penalty

data:
  window: 8.0 # for APAVA's trials, 5.0
  overlap: 0.0

vote:
  rule: mean
