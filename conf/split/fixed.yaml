# The same split whatever `seed` is: LEAD's, or your own lists of names, with everyone else training.
name: fixed
seed: 42 # draws the people
cuts: [0.6, 0.8]
val: null # the names of your own validation people
test: null # the names of your own test people
train_share: 1.0
