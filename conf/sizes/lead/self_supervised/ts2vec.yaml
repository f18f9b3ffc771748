# @package _global_
pretraining:
  options: {levels: 1} # the authors' code stops after the first time scale
