# @package _global_
# LEAD's 2026 model, with its authors' recipe for ADFTD.
model:
  name: lead2
  _target_: eegad.models.LEAD2
  rates: [200, 100, 50] # windows are cut at each of these rates in Hz, up to data.preprocessing.sfreq
  patch_length: 50 # samples per patch
  stride: 50 # samples from one patch to the next
  n_layers: 12
  d_model: 128
  d_ff: 256
  n_heads: 8
  dropout: 0.1
  # one is drawn per batch; also `patch`, `identity`, and strengths such as mask0.2; [] is none
  augmentations: [flip, mask, channel, frequency, jitter, drop]
  montage: ${data.preprocessing.montage} # places channels whose names are not 10-05 sites
  normalize: channel
data:
  preprocessing:
    sfreq: 200.0
  window: 2.0 # 400 samples, which last 4 s at 100 Hz and 8 s at 50 Hz
  drop_last: true
  group_size: 8
  fixed_groups: true # a group is consecutive windows, the same in every epoch
optim:
  subject_loss: 1.0
