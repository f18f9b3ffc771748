# @package _global_
defaults:
  - optional /sizes/lead2/cohorts@_global_: ${data}
