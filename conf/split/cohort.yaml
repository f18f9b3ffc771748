# Test on whole datasets of a `data=multi` run, and train on the others.
name: cohort
test: [] # dataset names
validation: 0.2
train_share: 1.0 # of each class's training people, for a learning curve
