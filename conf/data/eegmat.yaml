# Healthy young adults at rest, before mental arithmetic.
# Credit: Zyma et al. 2019
# Licence: ODC-By-1.0
# Access: open
# Tested on: the first minute of 12 real files
defaults: [files, _self_]

name: eegmat
source:
  url: https://physionet.org/content/eegmat
  layout: Subject00_1.edf to Subject35_1.edf

pattern: "*_1.edf" # the *_2.edf files are the arithmetic task
label: HC
published: {HC: 36}
