# Depression: students at rest.
# Credit: Cavanagh et al. 2019
# Licence: CC0
# Tested on: the publisher's metadata, and synthetic files in its layout
# Notes: The classes, 75 HC and 46 DEP, come from the BDI questionnaire and not from a diagnosis.
# The publisher marks sub-038 as invalid, so it is skipped. `data.state=closed` or `open` keeps
# those blocks without the breaks between them.
defaults: [bids, _self_]

name: depression
source:
  openneuro: ds003478
  version: 1.1.0
  size: about 11 GB
  url: https://openneuro.org/datasets/ds003478
  layout: participants.tsv and sub-001/eeg/sub-001_task-Rest_run-01_eeg.set and .fdt

task: Rest
preprocessing: {notch: 60}
states: {closed: [1, 3, 5, 11, 13, 15], open: [2, 4, 6, 12, 14, 16], between: [17]}

label_column: BDI # a questionnaire score, not a diagnosis; everyone scores up to 7 or from 13
label_ranges: {HC: [0, 12], DEP: [13, 63]}
sexes: {1: F, 2: M}
exclude: {sub-038: the publisher marks this participant as invalid}
published: {subjects: 122}
