# Goes with model=ts2vec.
name: ts2vec
_target_: eegad.pretraining.ts2vec.TS2Vec
levels: null # time scales to contrast at; null is all, and the LEAD paper ran 1
augmentations: [flip, mask, channel, frequency, jitter, drop] # those that make the two views
