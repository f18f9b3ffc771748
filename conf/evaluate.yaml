# The checkpoint decides the classes, preprocessing, windows and vote.
defaults:
  - _self_
  - _job
  - data: demo
  - trainer: auto
  - logger: csv

checkpoint: ??? # a model.ckpt or a run's folder; the folds of a cross-validation are averaged
dry_run: false # check the job and say what it would cost, without testing
skip_seen: false # leave out the people that the model trained or validated on
allow_seen: false # test on them anyway; the report says so
