# @package _global_
defaults:
  - optional /sizes/adformer/multiclass/cohorts@_global_: ${data}
