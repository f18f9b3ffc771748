# @package _global_
# No attention between ADformer's granularities.
model:
  inter_attention: false
