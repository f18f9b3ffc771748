defaults:
  - _self_
  - _job
  - data: demo
  - split: mccv
  - trainer: auto
  - callbacks: default
  - logger: csv
  - model: adformer # after the groups above, because a model's file also holds its recipe
  - experiment: null
  - optional sizes: ${experiment}/${model} # the sizes at which that study ran that model
  - variant: null # one arm of an ablation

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

optim:
  optimizer: adamw # adam, sgd (momentum 0.9), any other name in torch.optim, or a dotted path
  optimizer_options: {} # as in +optim.optimizer_options.nesterov=true
  lr: 1.0e-4
  weight_decay: 0.01
  # cosine, exponential, constant, warmup (then a cosine), one_cycle, the name of one of torch's
  # schedulers, or a dotted path
  schedule: cosine
  schedule_options: {} # as in optim.schedule=StepLR +optim.schedule_options.step_size=10
  interval: null # epoch or step; null is step for warmup and the cyclic schedules, else epoch
  warmup_epochs: 5 # of the warmup schedule; at most half of the run
  gamma: 0.98 # of the exponential schedule
  class_weights: null # `balanced`, or a weight per class in the order of data.classes
  subject_loss: 0.0 # weight of the loss on each person's mean logits; needs data.group_size > 1

select:
  monitor: val/sample_f1
  weights: best # test the `best` weights by the monitor, or the `last`
  patience: 15 # epochs without a gain before training stops; null never stops early

vote:
  rule: majority # majority, mean or confidence
  threshold: null # a share, `adaptive` (chosen on training people) or `auto` (adaptive if two classes)
  keep: 0.5 # share of windows that the confidence rule keeps
