# One split per `seed`: each class is shuffled and cut into training, validation and test people.
name: mccv
cuts: [0.6, 0.8]
train_share: 1.0
