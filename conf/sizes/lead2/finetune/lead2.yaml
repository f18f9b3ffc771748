# @package _global_
defaults:
  - optional /sizes/lead2/cohorts@_global_: ${data}
  - optional /sizes/lead2/splits@_global_: ${data}
