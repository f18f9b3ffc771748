# @package _global_
# TST under the name that the LEAD and MTDNet papers use.
defaults: [tst, _self_]

model:
  name: transformer
