# Shared by every command that takes overrides.
defaults:
  - hydra: default
  - _self_

seed: 41
# true continues or skips work that is stored, unless its code has changed since. `any` keeps it
# even then, and false trains again.
resume: true
imports: [] # modules to import first, so that a checkpoint of your own model can be read
allow_unused: false # true lets an option that has no effect pass, with a note in the report

paths:
  cache: ${oc.env:EEGAD_CACHE,'~/.cache/eegad'} # the store, downloads and the simulated cohort
