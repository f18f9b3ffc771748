# @package _global_
# Any plain nn.Module that maps (batch, channels, time) to logits. Its constructor gets the shapes
# that it has arguments for, and any other option that you add, as in +model.width=32.
# A LightningModule is trained by its own steps and hooks, on (x, y) batches.
model:
  name: ${model.network}
  _target_: eegad.models.module.ModuleClassifier
  network: null # the class, as in my_models.Net
  normalize: null # null is `channel`, unless the class is an eegad model with its own default
