# APAVA: 5-second trials on 16 channels, from Valladolid.
# Credit: Escudero et al. 2006
# Licence: none stated
# Access: open
# Tested on: synthetic files in its layout
# Notes: Fz, Cz and Pz are interpolated, unless you set `data.preprocessing.channels=native`.
defaults: [_base, _self_]

name: apava
reader: eegad.datasets.apava.read
source:
  url: https://osf.io/jbysn (AD_Data.tar.gz)
  layout: preproctrials01.mat to preproctrials23.mat

patients: [1, 3, 6, 8, 9, 11, 12, 13, 15, 17, 19, 21] # the numbers of the files with AD
controls: [2, 4, 5, 7, 10, 14, 16, 18, 20, 22, 23] # the numbers of the controls' files
done: {l_freq: 0.5, h_freq: 40.0, notch: true, ica: true} # the trials were chosen as artefact-free
published: {AD: 12, HC: 11}

fixed: # MTDNet's lists
  val: [preproctrials15, preproctrials16, preproctrials19, preproctrials20]
  test: [preproctrials01, preproctrials02, preproctrials17, preproctrials18]
