# @package _global_
# Only the delta band.
data:
  preprocessing: {l_freq: 0.5, h_freq: 4.0, transition: 0.25}
