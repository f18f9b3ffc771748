# @package _global_
# LEAD-Sup: supervised, on all five datasets at once.
defaults: [/experiment/lead/_protocol]
