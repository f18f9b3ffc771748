swa: # validate, save and test the mean of the weights at each epoch's end; null turns it off
  _target_: eegad.callbacks.averaging.WeightAverage # the callback's class
  start_epoch: 0 # the first epoch that is averaged
finetune: # unfreeze a `pretrained=` encoder step by step
  _target_: eegad.callbacks.finetuning.Unfreeze # the callback's class
  frozen_epochs: 0 # epochs in which only the new head learns
  stages_per_epoch: null # then free this many blocks per epoch, output first; null frees all
