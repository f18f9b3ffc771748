# REEG-SRM: healthy adults, resting with eyes closed.
# Credit: Hatlestad-Hall et al. 2022
# Licence: CC0
# Tested on: the publisher's metadata, and synthetic files in its layout
# Notes: eegad reads the cleaned epochs, without sub-029 and without one incomplete file of sub-104.
# `data.raw=true` reads all 111 people.
defaults: [bids, _self_]

name: reeg_srm
source:
  openneuro: ds003775
  version: 1.2.1
  size: about 17 GB
  raw_size: about 5 GB
  url: https://openneuro.org/datasets/ds003775
  layout: participants.tsv and derivatives/cleaned_epochs/sub-001/ses-t1/eeg/*_desc-epochs_eeg.set

task: resteyesc
derivatives: derivatives/cleaned_epochs # data.raw=true reads the unfiltered EDF files instead
done: {l_freq: 1.0, h_freq: 45.0, notch: true, ica: true}

label: HC
exclude: # these name cleaned files only
  sub-029_ses-t1_task-resteyesc_desc-epochs: LEAD's authors could not read this subject
  sub-029_ses-t2_task-resteyesc_desc-epochs: LEAD's authors could not read this subject
  sub-104_ses-t2_task-resteyesc_desc-epochs: the published file is incomplete
published: {HC: 111}
