# P-ADIC: routine clinical EEG of five groups.
# Credit: Shor et al. 2021
# Licence: CC0
# Access: open
# Tested on: synthetic files in its layout
# Notes: The counts are of recordings: `AD/7-2` is the second one of the person in column 7. Each is
# read at its own rate of 200 or 500 Hz, whereas the papers assume 500 Hz. The files do not name
# their channels, so eegad finds their order from the signal.
defaults: [_base, _self_]

name: padic
reader: eegad.datasets.padic.read
source:
  url: https://doi.org/10.5061/dryad.8gtht76pw
  layout: alz_c1_new.mat, controls_c1_new.mat, and likewise dep, mci and schiz

channel_order: auto # the files name no channels, so the signal decides; or standard, nihon_kohden, a list
done: {l_freq: 1.0, h_freq: null, notch: false, ica: false}
preprocessing: {notch: 50}
published: {AD: 49, HC: 96, DEP: 28, MCI: 34, SCZ: 42} # recordings; some people have several
