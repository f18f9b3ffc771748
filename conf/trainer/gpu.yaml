# One GPU.
defaults: [auto, _self_]

accelerator: gpu
devices: 1
