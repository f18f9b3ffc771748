# Cross-validation: everyone is tested once per repeat.
name: kfold
folds: 5 # the number of folds
repeats: 1 # how often to repeat it, with other folds each time
validation: 0.2
train_share: 1.0
