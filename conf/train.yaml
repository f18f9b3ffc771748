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
  objective: null # contrastive, lead2, ts2vec, biot or eeg2rep; null does not pretrain
  options: {} # the objective's options, as in +pretraining.options.temperature=0.2
  datasets: null # with data=multi, the datasets to pretrain on; null takes the run's own
  max_epochs: 50 # epochs of pretraining
  batch_size: 512 # windows per step of pretraining
  group_size: 2 # batches are made of runs of this many windows of one person
  lr: 2.0e-4 # the learning rate of pretraining
  max_windows: null # the most windows per subject and epoch, or that for each dataset, as in {tuep:800}

metrics: {} # torchmetrics of your own, as in +metrics.mcc._target_=CLASS

select:
  monitor: val/sample_f1 # the validation score that picks the best weights and stops training
  weights: best # test the `best` weights by the monitor, or the `last`
  patience: 15 # epochs without a gain before training stops; null never stops early

vote:
  rule: majority # how a subject's windows decide: majority, mean or confidence
  # the share of votes above which the second class wins, `adaptive` (chosen on training people) or
  # `auto` (adaptive if there are two classes)
  threshold: null
  keep: 0.5 # share of windows that the confidence rule keeps
