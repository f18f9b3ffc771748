# PEARL-Neuro: healthy middle-aged adults.
# Credit: Dzianok and Kublik 2024
# Licence: CC0
# Tested on: the publisher's metadata, and synthetic files in its layout
# Notes: Each recording has both eye states. `data.state` keeps one.
defaults: [bids, _self_]

name: pearl_neuro
source:
  openneuro: ds004796
  version: 1.1.0
  size: up to about 26 GB
  url: https://openneuro.org/datasets/ds004796
  layout: participants.tsv and sub-01/eeg/sub-01_task-rest_eeg.vhdr, .vmrk and .eeg

task: rest
preprocessing: {notch: 50}
states: {open: ["S  2"], closed: ["S  4"], between: ["S 10", "S 11"]}

label: HC
sexes: {0: M, 1: F}
published: {HC: 78} # of 79; sub-55 has no resting recording
