# @package _global_
# MTDNet's two forms on 3 x 5-fold. The paper's 80 epochs are compressed into 20, with the same sum
# of learning rates.
defaults: [/experiment/excerpt/_task, _self_, override /model: mtdnet, override /split: kfold]

split:
  repeats: 3
optim: {lr: 2.0e-3, gamma: 0.92}
trainer:
  max_epochs: 20

hydra:
  sweeper:
    params:
      model.sequence: transpose,reshape
      seed: 73
