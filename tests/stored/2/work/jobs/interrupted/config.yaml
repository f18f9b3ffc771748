seed: 41
resume: true
imports: []
paths:
  cache: /WORKSPACE/cache
data:
  batch_size: 16
  drop_last: false
  group_size: 1
  max_windows: null
  workers: null
  window: 1.0
  overlap: 0.5
  cross_boundaries: false
  name: files
  skip_bad: false
  preprocessing:
    channels:
    - F3
    - F4
    - C3
    - C4
    - P3
    - P4
    - O1
    - O2
    montage: auto
    l_freq: 0.5
    h_freq: 45.0
    transition: null
    notch: auto
    reference: average
    ica: false
    sfreq: 100
    unit: auto
    nose: auto
    recorded_reference: auto
  root: null
  classes: null
  people: content
  jobs: 1
  allow_truncated: false
  encoding: null
  state: null
  states: null
  reader: eegad.datasets.own_files.read
  source:
    layout: EEG files, in a subfolder per class if they have labels; or set data.manifest
  manifest: recordings/subjects.csv
  pattern: null
  label_column: null
  labels: null
  label: null
  sexes: null
  done:
    l_freq: null
    h_freq: null
    notch: false
    ica: false
  published: null
trainer:
  accelerator: cpu
  devices: 1
  num_nodes: 1
  jobs_per_gpu: 1
  signal_on_device: auto
  timeout_minutes: 120
  precision: auto
  compile: false
  max_epochs: 4
  gradient_clip_val: 4.0
  limit_train_batches: null
  limit_val_batches: null
  enable_progress_bar: auto
logger:
  name: csv
model:
  _target_: eegad.models.ADformer
  name: adformer_small
  patch_lengths:
  - 25
  channel_counts: []
  n_layers: 1
  d_model: 4
  d_ff: 4
  n_heads: 1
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
split:
  name: mccv
  cuts:
  - 0.6
  - 0.8
optim:
  optimizer: adamw
  optimizer_options: {}
  lr: 0.01
  weight_decay: 0.01
  schedule: cosine
  schedule_options: {}
  interval: null
  warmup_epochs: 5
  gamma: 0.98
  class_weights: null
  subject_loss: 0.0
callbacks:
  swa:
    _target_: eegad.callbacks.averaging.WeightAverage
    start_epoch: 0
  finetune:
    _target_: eegad.callbacks.finetuning.Unfreeze
    frozen_epochs: 0
    stages_per_epoch: null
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
  group_size: 2
  lr: 0.0002
  max_windows: null
select:
  monitor: val/sample_f1
  weights: best
  patience: 15
vote:
  rule: majority
  threshold: null
  keep: 0.5
