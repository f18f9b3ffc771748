# REEG-BACA: healthy adults before and after cognitive work.
# Credit: Getzmann et al. 2024
# Licence: CC0
# Tested on: the publisher's metadata, and synthetic files in its layout
# Notes: `data.state=closed` keeps the EyesClosed recordings. The onsets of its `boundary` events
# are read as samples, because they are too large to be seconds.
defaults: [bids, _self_]

name: reeg_baca
source:
  openneuro: ds005385
  version: 1.0.3
  size: up to about 80 GB
  url: https://openneuro.org/datasets/ds005385
  layout: participants.tsv and sub-001/ses-1/eeg/sub-001_ses-1_task-EyesClosed_acq-pre_eeg.edf

task: [EyesClosed, EyesOpen] # data.session=1 data.task=EyesClosed data.acquisition=pre is a fifth
onsets: samples # its events.tsv gives 1 and 177161 for a recording of 3 minutes
preprocessing: {notch: 50}

label: HC
published: {HC: 608}
