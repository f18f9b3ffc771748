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

ckpt_path: null # resume from this last.ckpt
pretrained: null # start from this checkpoint's encoder
allow_seen: false # test on people that the pretrained encoder has seen; the report says so
selection: null # selection.json from `eegad channels`: use its channels, leave out its people

optim:
  optimizer: adamw # or adam
  lr: 1.0e-4
  weight_decay: 0.01
  schedule: cosine # cosine, exponential or constant; stepped per epoch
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
