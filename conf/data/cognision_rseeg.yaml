# Cognision's resting-state EEG, in the processed layouts.
# Credit: Cognision
# Licence: none
# Access: private
# Tested on: synthetic files in its layout
defaults: [processed, _self_]

name: cognision_rseeg
dataset: Cognision-rsEEG
published: {AD: 97, HC: 83}
