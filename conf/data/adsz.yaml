# ADSZ: 48 files of 24 people.
# Credit: Pineda et al. 2020; Alves et al. 2022
# Licence: CC0
# Access: open
# Tested on: synthetic files in its layout
# Notes: Each file is a subject, and a person's two files stay on one side of a split. Nearly all
# files are copies from ADFSU, so neither dataset can test a model of the other. MTDNet's lists
# separate a person's files, and therefore need `data.people=paper`.
defaults: [_base, _self_]

name: adsz
reader: eegad.datasets.florida.read_adsz
source:
  url: figshare, item 19091771 (dataset.zip)
  layout: alzheimer/AD/ec0101.out and alzheimer/Healthy/eeg20c1.out

eyes: null # the eye state to read, closed or open; null takes both
done: {l_freq: 0.5, h_freq: 30.0, notch: true, ica: true} # the stretches were chosen as artefact-free
published: {AD: 24, HC: 24} # files

fixed: # MTDNet's lists. They put people on both sides, so they need data.people=paper
  val: [AD/eo0103, AD/eo0104, AD/eo0201, AD/eo0202, AD/eo0203,
        Healthy/eeg28c1, Healthy/eeg28o1, Healthy/eeg29c1, Healthy/eeg29o1, Healthy/eeg32c1]
  test: [AD/eo0204, AD/eo0301, AD/eo0302, AD/eo0303, AD/eo0304,
         Healthy/eeg32o1, Healthy/eeg33c1, Healthy/eeg33o1, Healthy/eeg35c1, Healthy/eeg35o1]
