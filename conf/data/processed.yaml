# Any dataset as processed by the authors of Medformer, ADformer or LEAD.
defaults: [_base, _self_]

name: processed
reader: eegad.datasets.processed.read
source:
  layout: Feature/feature_01.npy and Label/label.npy, or meta.json, X.dat and y.dat

# The files store none of these. Each is worked out where it can be, with a note, or asked for.
dataset: null # which of the authors' sets it is, such as ADFTD; null goes by the folder's name
labels: null # what the label codes mean, such as {0: HC, 1: AD}
label: null # one class for everyone, where the labels do not matter
channel_order: null # standard, nihon_kohden or a list of names
sfreq: null # the files' rate in Hz; of X.dat's several rates, null reads the highest

done: {l_freq: null, h_freq: null, notch: true, ica: true}
published: null
