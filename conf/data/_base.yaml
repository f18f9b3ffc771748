# Options that every dataset has. A dataset's file adds its `reader` and that reader's options.
name: ???
root: null # the folder that holds the files
classes: null # the task, such as [HC,AD]; null takes every class found
merge: null # join classes before `classes` chooses, such as {DEM: [AD, FTD]}
positive: null # the class that sensitivity is about; null takes the patients, by the classes' names
skip_bad: false # leave out files that cannot be used, and list them in the report
people: content # repeat recordings and identical signals are one person; `paper` keeps them apart
jobs: null # subjects preprocessed at once, over a sweep's jobs; null uses every core when that is quicker
allow_truncated: false # read a file that was cut short as far as it is whole
encoding: null # the code page of a table that is not Unicode, such as cp1251; null detects it
state: null # keep only signal in this state, such as closed: at rest with the eyes closed
states: null # your own marks for a state or its end, such as {closed: [ZU], photic_end: [LICHT AUS]}
match: null # keep the largest subset whose classes are matched on any of [age,sex,site]
permute: null # a control: shuffle the labels over people, within dataset and site, by this seed
max_seconds: null # use only each subject's first usable seconds, in training and testing

preprocessing:
  channels: standard # the 19 of the 10-20 system, a list of names, or `native`
  montage: auto # for caps whose names are not 10-20 sites: an MNE montage or a file of positions
  l_freq: 0.5 # the high-pass in Hz; null for none
  h_freq: 45.0 # the low-pass in Hz; null for none
  transition: null # Hz over which the band-pass falls off outside each edge; null is MNE's 2 or more
  notch: auto # mains frequency in Hz, `auto` or null
  reference: average # re-reference to the average; null keeps the recording's own
  ica: true # remove the components that ICLabel calls artefacts
  sfreq: 128.0 # the rate in Hz after resampling
  unit: auto # what the files' numbers are, whatever their headers say: uV, mV, V or such as 0.1uV
  nose: auto # where the nose is in a cap's positions: front, back, left or right; auto checks them
  recorded_reference: auto # a flat or absent electrode that the files were recorded against, or null
  hook: null # a dotted path to your own function from an MNE Raw to a Raw, which runs first

window: 1.0 # a window's length in seconds
overlap: 0.5 # the fraction that neighbouring windows share
cross_boundaries: false # let windows span `boundary` events, as the papers do
max_windows: null # at most this many training windows per subject and epoch
augment: [] # changes applied in turn to training batches, as in [flip,mask0.2,my.Noise]
batch_size: 512 # windows per step, over all GPUs together
drop_last: false # drop an epoch's last, smaller batch
group_size: 1 # above 1, batches are made of runs of this many windows of one person
workers: null # processes that gather batches on the host; null is 2 per GPU and none on CPU
