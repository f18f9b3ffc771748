# @package _global_
# The bundled model's three markers of slowing, computed for each window.
model:
  name: markers
  _target_: eegad.models.markers.Markers
  c: 0.1 # inverse strength of the L2 penalty
  marker_set: 1 # 2 corrects for electrode drift, as the bundled model does; use it for headsets

data:
  window: 8.0 # for APAVA's trials, 5.0
  overlap: 0.0

vote:
  rule: mean
