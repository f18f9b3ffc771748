name: contrastive
_target_: eegad.pretraining.contrastive.Contrastive
temperature: 0.1
sample_weight: 0.5
subject_weight: 0.5
d_hidden: 512
d_projection: 128
dropout: 0.1
augmentations: null # null adds the six of ADformer if the encoder has no bank of its own
