# @package _global_
vote:
  rule: confidence
