# @package _global_
# Scale ADformer's routers by learned shares.
model:
  gating: true
