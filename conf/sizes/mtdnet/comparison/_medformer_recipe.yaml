# @package _global_
defaults:
  - _self_
  - optional /sizes/mtdnet/comparison/cohorts@_global_: ${data}

# The baselines ran under Medformer's scripts.
data:
  batch_size: ${oc.select:batch_sizes.${data.name},128}
batch_sizes: {apava: 32}
optim: {optimizer: adam, weight_decay: 0.0, schedule: constant}
select: {weights: best, patience: 10}
trainer:
  max_epochs: 100
