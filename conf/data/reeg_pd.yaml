# REEG-PD: Parkinson's disease, resting with eyes open.
# Credit: Singh et al. 2023
# Licence: CC0
# Tested on: the publisher's metadata, and synthetic files in its layout
# Notes: Pz is the reference, and is recovered.
defaults: [bids, _self_]

name: reeg_pd
source:
  openneuro: ds004584
  version: 1.0.0
  size: about 3 GB
  url: https://openneuro.org/datasets/ds004584
  layout: participants.tsv and sub-001/eeg/sub-001_task-Rest_eeg.set and .fdt

task: Rest
states: {open: [Rest]} # the task
preprocessing: {notch: 60}

label_column: GROUP
published: {PD: 100, HC: 49}
