# @package _global_
# Only the more confident half of the windows vote, each weighted by its margin.
vote:
  rule: confidence
