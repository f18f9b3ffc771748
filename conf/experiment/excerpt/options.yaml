# @package _global_
# The papers' open problems, each against the plain form.
defaults: [/experiment/excerpt/_narrow, _self_]

hydra:
  sweeper:
    params:
      variant: full,subject_loss,gating,confidence_vote
      seed: 41
