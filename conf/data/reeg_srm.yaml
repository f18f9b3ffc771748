# REEG-SRM: healthy adults, resting with eyes closed. Hatlestad-Hall et al. 2022; CC0.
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
