# @package _global_
# Only the theta band.
data:
  preprocessing: {l_freq: 4.0, h_freq: 7.0, transition: 0.25}
