# ADFSU: 8 s per eye state, from Florida State University.
# Credit: Dennis Duke; Vicchietti et al. 2023
# Licence: none stated
# Access: open
# Tested on: synthetic files in its layout
# Notes: Patients 40 to 44 have identical signals and count as one person.
defaults: [_base, _self_]

name: adfsu
reader: eegad.datasets.florida.read_adfsu
source:
  url: https://osf.io/2v5md (EEG_data.zip)
  layout: AD/Eyes_closed/Paciente1/Fp1.txt, and likewise Healthy and Eyes_open

eyes: null # the eye state to read, closed or open; null takes both
done: {l_freq: 0.5, h_freq: 30.0, notch: true, ica: true} # the stretches were chosen as artefact-free
published: {AD: 80, HC: 12}
