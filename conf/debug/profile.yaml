# @package _global_
# One epoch, with the time that each of its parts takes.
debug: profile
trainer:
  max_epochs: 1
  profiler: simple # or advanced, or pytorch
