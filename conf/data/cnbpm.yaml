# CNBPM, in the processed layouts.
# Credit: Amezquita-Sanchez et al. 2019
# Licence: none
# Access: private
# Tested on: synthetic files in its layout
# Notes: Its label codes vary by release, so set `data.labels`.
defaults: [processed, _self_]

name: cnbpm
dataset: CNBPM
published: {HC: 63, MCI: 63, AD: 63}
