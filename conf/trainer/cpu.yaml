# One CPU process.
defaults: [auto, _self_]

accelerator: cpu
devices: 1
