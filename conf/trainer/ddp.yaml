# Each fold on every GPU, with DDP. Without a GPU, two CPU processes.
defaults: [auto, _self_]

devices: -1 # every GPU; on CPU, two processes
