# Any BIDS EEG dataset.
defaults: [_base, _self_]

name: bids
reader: eegad.datasets.bids.read
source: {layout: "participants.tsv and sub-*/[ses-*/]eeg/*_eeg.edf, .bdf, .set or .vhdr"}

task: null # the task, or a list; a dataset with several needs it
session: null # the session, or a list; null reads all
acquisition: null # the acquisition, or a list; null reads all
run: null # the run, or a list; null reads all
variant: null # which file of a recording that has several, such as desc-clean or .set
derivatives: null # a folder below the root to read instead, such as derivatives/cleaned
raw: false # ignore `derivatives`, and the `done` that describes them
done: {l_freq: null, h_freq: null, notch: false, ica: false}

label_column: null # the column of participants.tsv; null looks for label, diagnosis, group and the like
labels: null # what its values mean, such as {A: AD, C: HC}
label_ranges: null # classes from a score, such as {HC: [27, 30], DEM: [0, 23]}
missing_label: null # the class of those whom the table gives none, such as OTHER
label: null # one class for everyone
sexes: null # what a coded sex means, such as {1: F, 2: M}
exclude: null # subjects or starts of file names to leave out, each with the reason

onsets: auto # what events.tsv counts in: seconds, as BIDS demands, or samples; auto works it out

same_people_as: null # a dataset whose subjects of the same name are the same people
published: null
