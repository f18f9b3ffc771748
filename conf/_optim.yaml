# The optimiser of training and pretraining. A model's file holds its paper's values.
optim:
  optimizer: adamw # adam, sgd (momentum 0.9), any other name in torch.optim, or a dotted path
  optimizer_options: {} # the optimiser's other arguments, as in +optim.optimizer_options.nesterov=true
  lr: 1.0e-4 # the learning rate
  weight_decay: 0.01 # the optimiser's weight decay
  # cosine, exponential, constant, warmup (then a cosine), one_cycle, the name of one of torch's
  # schedulers, or a dotted path
  schedule: cosine
  schedule_options: {} # the scheduler's arguments, as in +optim.schedule_options.step_size=10
  interval: null # move the schedule each `epoch` or `step`; null is step for warmup and cyclic ones
  warmup_epochs: 5 # how long the warmup schedule rises, at most half of the run
  gamma: 0.98 # the exponential schedule's factor per epoch
  class_weights: null # weigh the loss by class: `balanced`, or a list in the order of data.classes
  subject_loss: 0.0 # weight of the loss on each person's mean logits; needs data.group_size > 1
