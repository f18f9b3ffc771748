# Goes with model=eeg2rep.
name: eeg2rep
_target_: eegad.pretraining.eeg2rep.EEG2RepObjective
momentum: 0.999 # share of its weights that the target encoder keeps at each step
