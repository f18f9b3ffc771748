# @package _global_
data:
  people: paper # the published lists put one person's two recordings on different sides
  overlap: 0.5
  batch_size: 128
  preprocessing:
    sfreq: 128.0
