# The TUH EEG Epilepsy Corpus. Veloso et al. 2017; on request.
defaults: [_base, _self_]

name: tuep
reader: eegad.datasets.tuep.read
source:
  url: https://isip.piconepress.com/projects/nedc/html/tuh_eeg
  layout: 00_epilepsy/<person>/<session>/<montage>/*.edf, and likewise 01_no_epilepsy

max_recordings: null # per person, the earliest first
done: {l_freq: null, h_freq: null, notch: false, ica: false}
preprocessing: {notch: 60}
published: {subjects: 200}
