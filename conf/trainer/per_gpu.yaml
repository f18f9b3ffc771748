# @package _global_
# For sweeps: one job on each GPU, which suits these small models better than DDP.
defaults:
  - auto@trainer
  - override /hydra/launcher: pool
  - _self_

trainer:
  devices: free # wait for a GPU that no other job holds

hydra:
  launcher:
    n_jobs: ${eegad.times:4,${trainer.jobs_per_gpu}} # for four GPUs; jobs beyond the GPUs' room wait
    batch_size: 1 # for hydra/launcher=joblib
