# @package _global_
# Only the beta band.
data:
  preprocessing: {l_freq: 12.0, h_freq: 30.0, transition: 0.25}
