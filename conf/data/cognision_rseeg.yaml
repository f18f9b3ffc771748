# Cognision resting-state EEG (private), in the processed layouts.
defaults: [processed, _self_]

name: cognision_rseeg
dataset: Cognision-rsEEG
published: {AD: 97, HC: 83}
