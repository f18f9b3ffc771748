defaults:
  - _self_
  - _job
  - _optim
  - data: demo
  - split: mccv
  - trainer: auto
  - callbacks: default
  - logger: csv
  - model: adformer # after the groups above, because a model's file also holds its recipe
  - experiment: null
  - optional sizes: ${experiment}/${model} # the sizes at which that study ran that model
  - variant: null # one arm of an ablation
  - debug: null # quick, overfit or profile: a trial that leaves no result

dry_run: false # check every job and say what it would cost, without training
ckpt_path: null # resume from this last.ckpt
pretrained: null # start from this checkpoint's encoder
allow_seen: false # test on people that the pretrained encoder has seen; the report says so
exclude: [] # subjects to leave out, by name
selection: null # selection.json from `eegad channels`: use its channels, leave out its people

pretraining: # pretrain the encoder first, never on this run's validation or test people
  objective: null # contrastive, ts2vec, biot or eeg2rep
  options: {} # of the objective, as in +pretraining.options.temperature=0.2
  datasets: null # with data=multi, the datasets to pretrain on; null takes the run's own
  max_epochs: 50
  batch_size: 512
  group_size: 2 # batches are made of runs of this many windows of one person
  lr: 2.0e-4
  max_windows: null # per subject and epoch

metrics: {} # torchmetrics of your own, as in +metrics.mcc._target_=CLASS

select:
  monitor: val/sample_f1
  weights: best # test the `best` weights by the monitor, or the `last`
  patience: 15 # epochs without a gain before training stops; null never stops early

vote:
  rule: majority # majority, mean or confidence
  threshold: null # a share, `adaptive` (chosen on training people) or `auto` (adaptive if two classes)
  keep: 0.5 # share of windows that the confidence rule keeps
