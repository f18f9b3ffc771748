# @package _global_
# A grid over both branches' granularities, which the paper tunes by hand.
# Its other settings are those of Table III.
defaults: [/experiment/adformer/_binary, _self_]

model:
  router: last_token

hydra:
  sweeper:
    params:
      model.patch_lengths: "[2],[4],[4,8],[4,8,16]"
      model.channel_counts: "[19],[38,76],[38,76,152]"
      seed: range(41,46)
