defaults:
  - _self_
  - _job
  - data: demo

permutations: 999 # label shuffles per test
alpha: 0.05 # the chance of any false alarm among the shortcut checks
