# @package _global_
defaults: [/sizes/excerpt/models/_budget, _self_]

model:
  sequence: transpose # the form that docs/results.md reports for this study
