# @package _global_
data:
  preprocessing: {l_freq: 0.5, h_freq: 4.0, transition: 0.25}
