name: kfold
folds: 5
repeats: 1
validation: 0.2 # share of each fold's remaining people that validates; 0 trains on them all
train_share: 1.0 # of each class's training people, for a learning curve
