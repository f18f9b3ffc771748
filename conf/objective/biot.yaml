# Goes with model=biot. The LEAD paper ran it with n_layers=20, n_heads=12 and d_head=10.
name: biot
_target_: eegad.pretraining.biot.BIOTObjective
temperature: 0.1
d_projection: 128
dropout: 0.1
