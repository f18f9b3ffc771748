# The optimiser of training and pretraining. A model's file holds its paper's values.
optim:
  optimizer: adamw # adam, sgd (momentum 0.9), any other name in torch.optim, or a dotted path
  optimizer_options: {} # as in +optim.optimizer_options.nesterov=true
  lr: 1.0e-4
  weight_decay: 0.01
  # cosine, exponential, constant, warmup (then a cosine), one_cycle, the name of one of torch's
  # schedulers, or a dotted path
  schedule: cosine
  schedule_options: {} # as in optim.schedule=StepLR +optim.schedule_options.step_size=10
  interval: null # epoch or step; null is step for warmup and the cyclic schedules, else epoch
  warmup_epochs: 5 # of the warmup schedule; at most half of the run
  gamma: 0.98 # of the exponential schedule
  class_weights: null # `balanced`, or a weight per class in the order of data.classes
  subject_loss: 0.0 # weight of the loss on each person's mean logits; needs data.group_size > 1
