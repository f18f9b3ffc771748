# AD-Auditory: 40 Hz auditory entrainment.
# Credit: Lahijanian et al. 2024
# Licence: CC0
# Tested on: the publisher's metadata, and synthetic files in its layout
# Notes: `data.state=rest` or `stimulus` keeps one condition.
defaults: [bids, _self_]

name: ad_auditory
source:
  openneuro: ds005048
  version: 1.0.1
  size: about 0.4 GB
  url: https://openneuro.org/datasets/ds005048
  layout: participants.tsv and sub-01/eeg/sub-01_task-40HzAuditoryEntrainment_eeg.set and .fdt

task: 40HzAuditoryEntrainment
done: {l_freq: 1.0, notch: true, ica: true}
states: {rest: [Rest], stimulus: [Stimulus]}

label_column: Group
missing_label: OTHER
classes: [HC, AD, MCI]
published: {HC: 10, AD: 17, MCI: 6, OTHER: 2}
