# @package _global_
# Only the gamma band.
data:
  preprocessing: {l_freq: 30.0, h_freq: 45.0, transition: 0.25}
