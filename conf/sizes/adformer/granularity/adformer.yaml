# @package _global_
defaults:
  - optional /sizes/adformer/binary/cohorts@_global_: ${data}
