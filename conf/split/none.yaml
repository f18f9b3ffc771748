# No test people: for a model to use on new recordings. It gives no score.
name: none
validation: 0.2
train_share: 1.0
