defaults: [auto, _self_]

devices: -1 # every GPU; on CPU, two processes
