# The TUH EEG Epilepsy Corpus.
# Credit: Veloso et al. 2017
# Licence: see its terms
# Access: on request
# Tested on: synthetic files in its layout
# Notes: The classes are EPI and NO_EPI. NO_EPI are patients too, and not healthy controls. Clinical
# files vary, so expect to need `data.skip_bad=true`.
defaults: [_base, _self_]

name: tuep
reader: eegad.datasets.tuep.read
source:
  url: https://isip.piconepress.com/projects/nedc/html/tuh_eeg
  layout: 00_epilepsy/<person>/<session>/<montage>/*.edf, and likewise 01_no_epilepsy

max_recordings: null # the most recordings per person, the earliest first
done: {l_freq: null, h_freq: null, notch: false, ica: false}
preprocessing: {notch: 60}
published: {subjects: 200}
