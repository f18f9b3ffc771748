# MTDNet's and Medformer's split: the lists in the dataset's file, or else the unshuffled cut.
name: published
cuts: [0.6, 0.8]
train_share: 1.0
