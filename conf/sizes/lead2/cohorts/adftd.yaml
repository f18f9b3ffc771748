# @package _global_
data:
  photic: auto
