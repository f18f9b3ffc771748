# @package _global_
model:
  augmentations: [flip, mask, channel, frequency, jitter, drop, patch]
data:
  preprocessing:
    sfreq: 100.0 # a source at 128 Hz gives windows at 100 and 50 Hz only
  window: 1.0 # 100 samples
  batch_size: 128
  group_size: 2
