defaults:
  - _self_
  - _job
  - data: demo
