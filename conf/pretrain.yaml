defaults:
  - _job
  - _optim
  - data: demo
  - split: none # or the later training run's split, to use only its training people
  - trainer: auto
  - logger: csv
  - model: lead
  - callbacks: default
  - _self_ # LEAD's pretraining recipe replaces the model's supervised one
  - objective: contrastive
  - experiment: null
  - debug: null # quick, overfit or profile: a trial that leaves no result

dry_run: false # check every job and say what it would cost, without training
ckpt_path: null # resume from this last.ckpt

downstream: # the labelled data that `split` applies to and the probe scores
  datasets: null # its datasets; null takes each that has two or more of the classes
  classes: null # its classes; null takes data.classes, or every class
  pretrain: true # false uses these datasets for the probe alone

probe:
  every: 5 # epochs between linear probes of the encoder; null turns them off
  max_windows: 100000 # the most windows that the probe uses

data:
  batch_size: 512
  drop_last: true
  group_size: 2

optim:
  optimizer: adamw
  lr: 2.0e-4
  weight_decay: 0.01
  schedule: cosine

trainer:
  max_epochs: 50
  gradient_clip_val: 4.0
