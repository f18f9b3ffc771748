# @package _global_
# Nothing changed: the arm that the others are compared with.
