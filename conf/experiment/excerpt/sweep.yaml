# @package _global_
# Patch lengths by overlap, for a narrow ADformer.
defaults: [/experiment/excerpt/_narrow, _self_]

hydra:
  sweeper:
    params:
      model.patch_lengths: "[4],[16],[4,8,16]"
      data.overlap: 0,0.5
      seed: 41
