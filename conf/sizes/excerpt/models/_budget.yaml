# @package _global_
# One short recipe for every network on signals.
data: {overlap: 0.0, batch_size: 128, drop_last: false}
optim: {optimizer: adamw, lr: 1.0e-3, weight_decay: 0.01, schedule: cosine}
select: {monitor: val/sample_f1, weights: best}
callbacks:
  swa: {_target_: eegad.callbacks.averaging.WeightAverage, start_epoch: 0}
trainer: {max_epochs: 5, gradient_clip_val: 4.0}
