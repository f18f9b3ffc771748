# BrainLat: Argentina and Chile, resting with eyes closed.
# Credit: Prado et al. 2023
# Licence: see its terms
# Access: with an account
# Tested on: synthetic files in its layout
# Notes: 27 published files cannot be read, and are skipped with a note. So are ten of the MS files,
# which were not recorded at rest; `data.rest_only=false` reads those, as the papers do. Others have
# found the AD and FTD files about four times as large in amplitude as the controls'. A model that
# is fed µV can score by that, and its run warns of it.
defaults: [_base, _self_]

name: brainlat
reader: eegad.datasets.brainlat.read
source:
  url: https://www.synapse.org/Synapse:syn51549340 (with an account)
  layout: EEG data/1_AD/AR/sub-30001/eeg/*.set, and likewise up to 5_HC

rest_only: true # leave out the ten MS files named extero or MW, which were recorded during a task
preprocessing: {montage: biosemi128} # its C3, C4, A1 and A2 are not the 10-20 sites
done: {l_freq: 0.5, h_freq: 40.0, notch: true, ica: true}
published: {AD: 35, FTD: 19, PD: 16, MS: 33, HC: 32} # those whose files can be read

fixed: # MTDNet's lists
  val: [sub-30009, sub-30011, sub-30016, sub-30018, sub-30024, sub-30028, sub-30033,
        sub-10006, sub-100014, sub-100020, sub-100024, sub-100034, sub-100037]
  test: [sub-30004, sub-30005, sub-30017, sub-30019, sub-30027, sub-30030, sub-30035,
         sub-10002, sub-10005, sub-100011, sub-100018, sub-100029, sub-100031]
