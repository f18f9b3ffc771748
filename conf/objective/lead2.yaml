# @package _global_
# LEAD 2026's pretraining. Goes with model=lead2.
objective:
  name: lead2
  _target_: eegad.pretraining.contrastive.Contrastive
  temperature: 0.1
  sample_weight: 0.25
  subject_weight: 0.75
  d_hidden: 256
  d_projection: 128
  dropout: 0.1
  # those that replace the encoder's own in pretraining
  encoder_augmentations: [patch0.2, mask0.2, channel0.2]
data:
  batch_size: 2048
  group_size: 32
trainer:
  max_epochs: 30
