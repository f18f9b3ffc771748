ckpt_path: null
pretrained: null
allow_seen: false
exclude: []
selection: null
pretraining:
  objective: null
  options: {}
  datasets: null
  max_epochs: 50
  batch_size: 512
  lr: 0.0002
  max_windows: null
optim:
  optimizer: adamw
  lr: 0.001
  weight_decay: 0.01
  schedule: cosine
  gamma: 0.98
  class_weights: null
  subject_loss: 0.0
select:
  monitor: val/sample_f1
  weights: best
  patience: 15
vote:
  rule: majority
  threshold: null
  keep: 0.5
seed: 41
resume: true
paths:
  cache: cache
data:
  name: demo
  root: null
  classes:
  - HC
  - AD
  skip_bad: false
  people: content
  jobs: 1
  preprocessing:
    channels: standard
    montage: auto
    l_freq: 0.5
    h_freq: 45.0
    notch: auto
    reference: average
    ica: false
    sfreq: 128.0
  window: 1.0
  overlap: 0.5
  cross_boundaries: false
  max_windows: null
  batch_size: 128
  drop_last: false
  group_size: 1
  workers: null
  reader: eegad.datasets.demo.read_demo
  simulated: true
  subjects: 3
  seconds: 2
  seed: 0
split:
  name: mccv
  cuts:
  - 0.6
  - 0.8
trainer:
  accelerator: auto
  devices: auto
  num_nodes: 1
  precision: auto
  compile: false
  max_epochs: 1
  gradient_clip_val: 4.0
  limit_train_batches: null
  limit_val_batches: null
  enable_progress_bar: auto
callbacks:
  swa:
    _target_: eegad.callbacks.averaging.WeightAverage
    start_epoch: 0
  finetune:
    _target_: eegad.callbacks.finetuning.Unfreeze
    frozen_epochs: 0
    stages_per_epoch: null
logger:
  name: csv
model:
  name: adformer_small
  _target_: eegad.models.ADformer
  patch_lengths:
  - 8
  - 16
  channel_counts:
  - 2
  n_layers: 1
  d_model: 4
  d_ff: 4
  n_heads: 2
  dropout: 0.1
  router: explicit
  inter_attention: true
  gating: false
  augmentations:
  - flip
  - mask
  - channel
  - frequency
  - jitter
  - drop
  normalize: channel
