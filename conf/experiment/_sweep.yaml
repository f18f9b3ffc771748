# @package _global_
# Makes an experiment a sweep without -m.
hydra:
  mode: MULTIRUN
