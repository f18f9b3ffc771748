# TDBrain: psychiatric outpatients at rest.
# Credit: Van Dijk et al. 2022
# Licence: see its terms
# Access: on request
# Tested on: synthetic files in its layout
# Notes: A person's class is their first stated indication, such as `DEP+ADHD`.
# `data.missing_label=OTHER` keeps those who have none.
defaults: [_base, _self_]

name: tdbrain
reader: eegad.datasets.tdbrain.read
source:
  url: https://brainclinics.com/resources
  layout: TDBRAIN_participants_V2.tsv and derivatives/sub-*/ses-1/eeg/*_task-restEC_eeg.csv

task: null # the recording to read, restEC or restEO; null takes both
missing_label: null # the class of those with no stated indication; null leaves them out, as LEAD does
done: {l_freq: null, h_freq: null, notch: false, ica: false}
preprocessing: {notch: 50}
published: {subjects: 911} # of 1,274, those with an indication
