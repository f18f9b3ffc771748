# @package _global_
# Any model of braindecode, with random weights. Add its options as in +model.drop_prob=0.25.
model:
  name: ${model.network}
  _target_: eegad.models.module.Braindecode
  network: ShallowFBCSPNet # the name of a class in braindecode.models
  normalize: channel
