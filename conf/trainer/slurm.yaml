# @package _global_
# For sweeps on SLURM, with the `slurm` extra. Add hydra/launcher=submitit_local to try it here.
defaults:
  - auto@trainer
  - override /hydra/launcher: slurm
  - _self_

trainer:
  devices: 1 # GPUs per node

hydra:
  mode: MULTIRUN # a single run would ignore the launcher, and train on the login node
