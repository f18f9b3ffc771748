# CAUEEG: hospital EEG of HC, MCI and dementia.
# Credit: Kim, Youn and Paik 2023
# Licence: for academic research
# Access: on request
# Tested on: synthetic files in its layout
# Notes: The count is of recordings. Some patients have several and none has an ID, so a random
# split can put one person on both sides. `data.subset=dementia-no-overlap split=published` uses the
# publisher's lists, which avoid that. DEM includes dementias other than AD. Pauses, padding and one
# second on each side of a noted artefact are left out. Much of the rest is not resting EEG, and
# `data.state=closed` removes it.
defaults: [_base, _self_]

name: caueeg
reader: eegad.datasets.caueeg.read
source:
  url: https://github.com/ipis-mjkim/caueeg-dataset
  layout: annotation.json, event/00001.json and signal/edf/00001.edf

classes: [HC, DEM, MCI] # everyone else is OTHER
subset: null # a task file, such as dementia-no-overlap: its subjects, and its lists for split=published
separate_ad: false # make AD a class, and leave the other dementias in DEM
# A second is left out on each side of an event whose text holds one of these.
drop_events: [artifact, blink, eye, noise, move, cough, muscle, chewing, swallow, talk, sleep,
              sweating, jerking, drowsy]
done: {l_freq: null, h_freq: null, notch: false, ica: false}
preprocessing: {notch: 60}
published: {subjects: 1379}
