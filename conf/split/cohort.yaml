# Test on whole datasets of a `data=multi` run, and train on the others.
name: cohort
test: [] # the datasets to test on
validation: 0.2
train_share: 1.0
