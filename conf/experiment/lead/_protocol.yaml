# @package _global_
# The paper's protocol. data.root=DIR means DIR/<dataset>; lead/public needs no private
# set. CNBPM also needs its label codes: +data.options.cnbpm.labels=...
defaults:
  - /experiment/_sweep
  - override /data: multi
  - override /model: lead
  - override /split: fixed
  - _self_

data:
  datasets: [adftd, brainlat, cnbpm, cognision_erp, cognision_rseeg]
  classes: [HC, AD]
  cross_boundaries: true
  overlap: 0.0
  batch_size: 128
select:
  weights: last
trainer:
  max_epochs: 100

hydra:
  sweeper:
    params:
      seed: range(41,46)
