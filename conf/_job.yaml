# Shared by every command that takes overrides.
defaults:
  - hydra: default
  - _self_

seed: 41
resume: true # continue or skip a job that its folder already holds; false starts it again

paths:
  cache: ${oc.env:EEGAD_CACHE,'~/.cache/eegad'} # the store, downloads and the simulated cohort
