# Leave one person out.
name: loso
validation: 0.2 # share of the remaining people that validates; 0 trains on them all
train_share: 1.0 # of each class's training people, for a learning curve
