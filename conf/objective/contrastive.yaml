# LEAD's contrast between windows and between people. It works with any signal model.
name: contrastive
_target_: eegad.pretraining.contrastive.Contrastive
temperature: 0.1
sample_weight: 0.5
subject_weight: 0.5
d_hidden: 512
d_projection: 128
dropout: 0.1
augmentations: null # those that make the two views; null adds ADformer's six if the encoder has none
