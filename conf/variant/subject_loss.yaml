# @package _global_
# Add the cross-entropy of each person's mean logits, with batches grouped by person.
optim:
  subject_loss: 1.0
data:
  group_size: 8
