# @package _global_
split:
  name: published # the lists in the dataset's file
