# ADFTD's people under photic stimulation.
# Credit: Ntetska, Miltiadous et al.
# Licence: CC0
# Tested on: the publisher's metadata, and synthetic files in its layout
# Notes: Most raw recordings end in a calibration signal, which is left out.
defaults: [bids, _self_]

name: adftd_photic
source:
  openneuro: ds006036
  version: 1.0.6
  size: about 1 GB
  url: https://openneuro.org/datasets/ds006036
  layout: participants.tsv and derivatives/eeglab/sub-001/eeg/sub-001_task-photomark_eeg.set

task: photomark
derivatives: derivatives/eeglab # data.raw=true reads the uncleaned files instead
done: {l_freq: 0.5, h_freq: 45.0, notch: true, ica: true}

label_column: Group
labels: {A: AD, C: HC, F: FTD}
same_people_as: adftd
published: {AD: 36, HC: 29, FTD: 23}
