# @package _global_
# Only the alpha band.
data:
  preprocessing: {l_freq: 8.0, h_freq: 12.0, transition: 0.25}
