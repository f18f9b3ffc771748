defaults:
  - _self_
  - _job
  - data: demo
  - split: mccv # only for the table of age, sex and MMSE by split

permutations: 999 # label shuffles per test
alpha: 0.05 # the chance of any false alarm among the shortcut checks
