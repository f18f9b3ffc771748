# Your own recordings: one file, a folder, or those that a manifest lists.
defaults: [_base, _self_]

name: files
reader: eegad.datasets.own_files.read
source:
  layout: EEG files, in a subfolder per class if they have labels; or set data.manifest

manifest: null # CSV, TSV or xlsx: path, subject, label, and optionally age, sex, mmse, site
pattern: null # in a folder, take only file names like this, such as '*_rest.edf'
group_files: true # in a folder, names that differ only in a run, visit or session are one person
label_column: null # the manifest's column; null looks for label, diagnosis, group and the like
labels: null # what the labels or subfolders mean, such as {0: HC, 1: AD}
label: null # one class for everyone
sexes: null # what a coded sex means, such as {1: F, 2: M}
text: # for CSV, TSV and other text files that do not say
  sfreq: null # their rate in Hz
  channels: null # the electrode of each column, such as [Fp1,Fp2,O1,O2]
done: {l_freq: null, h_freq: null, notch: false, ica: false}
published: null
