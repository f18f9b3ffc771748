# Leave one person out.
name: loso
validation: 0.2
train_share: 1.0
