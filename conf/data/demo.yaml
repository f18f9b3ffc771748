# A simulated cohort, written as EDF files in the cache. It shows only that the code runs.
defaults:
  - _base
  - _self_

name: demo
reader: eegad.datasets.demo.read_demo
simulated: true # makes every report say that the data is simulated
classes: [HC, AD] # also MCI, FTD and DEM
subjects: 15 # people per class
seconds: 60 # signal per person; under 20 is too short for ICA
seed: 0 # draws the cohort, which is the same for every training seed
