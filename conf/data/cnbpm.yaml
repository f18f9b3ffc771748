# CNBPM (private), in the processed layouts. Its label codes vary by release: set data.labels.
defaults: [processed, _self_]

name: cnbpm
dataset: CNBPM
published: {HC: 63, MCI: 63, AD: 63}
