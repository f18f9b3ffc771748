# Shared by every command that takes overrides.
defaults:
  - hydra: default
  - _self_

seed: 41 # seeds the weights and batches, and draws the people of mccv and kfold
# true continues or skips work that is stored, unless its code has changed since. `any` keeps it
# even then, and false trains again.
resume: true
imports: [] # modules to import first, so that a checkpoint of your own model can be read
allow_unused: false # true lets an option that has no effect pass, with a note in the report

paths:
  # the folder of preprocessed signals, encoders and downloads
  cache: ${oc.env:EEGAD_CACHE,'~/.cache/eegad'}
