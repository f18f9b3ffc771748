# Shared by every command that takes overrides.
defaults:
  - hydra: default
  - _self_

seed: 41
# true continues or skips work that is stored, unless its code has changed since. `any` keeps it
# even then, and false trains again.
resume: true
imports: [] # modules to import first, so that a checkpoint of your own model can be read

paths:
  cache: ${oc.env:EEGAD_CACHE,'~/.cache/eegad'} # the store, downloads and the simulated cohort
