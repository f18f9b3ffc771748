# ADFTD, resting with eyes closed.
# Credit: Miltiadous et al. 2023
# Licence: CC0
# Tested on: an excerpt of every recording, the publisher's metadata, and synthetic files in its
# layout
# Notes: eegad reads the derivatives, which were cleaned by ASR and ICA. `data.raw=true` reads the
# raw files and cleans them. `data.photic=true` adds each person's photic recording.
defaults: [bids, _self_]

name: adftd
reader: eegad.datasets.adftd.read
source:
  openneuro: ds004504
  version: 1.0.8
  size: about 3 GB
  url: https://openneuro.org/datasets/ds004504
  layout: participants.tsv and derivatives/sub-001/eeg/sub-001_task-eyesclosed_eeg.set

task: eyesclosed
derivatives: derivatives # data.raw=true reads the uncleaned files instead
done: {l_freq: 0.5, h_freq: 45.0, notch: true, ica: true}
photic: false # add each person's photic-stimulation recording (ds006036); auto: if that set is there
photic_root: null # null looks for ds006036 beside the root, or downloads it if there is no root

label_column: Group
labels: {A: AD, C: HC, F: FTD}
same_people_as: adftd
published: {AD: 36, HC: 29, FTD: 23}

fixed: # MTDNet's lists
  val: [sub-022, sub-023, sub-024, sub-025, sub-026, sub-027, sub-028, sub-054, sub-055, sub-056,
        sub-057, sub-058, sub-059, sub-079, sub-080, sub-081, sub-082, sub-083]
  test: [sub-029, sub-030, sub-031, sub-032, sub-033, sub-034, sub-035, sub-036, sub-060, sub-061,
         sub-062, sub-063, sub-064, sub-065, sub-084, sub-085, sub-086, sub-087, sub-088]
