# The same split whatever `seed` is: LEAD's, or your own lists of names, with everyone else training.
name: fixed
seed: 42
cuts: [0.6, 0.8]
val: null
test: null
train_share: 1.0 # of each class's training people, for a learning curve
