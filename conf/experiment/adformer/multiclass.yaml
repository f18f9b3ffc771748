# @package _global_
# Table II: every class of the cohort. Add model=adformer to leave out the baselines.
defaults:
  - /experiment/adformer/_protocol
  - _self_

hydra:
  sweeper:
    params:
      model: adformer,manualfeature,eegnet,tst,eeginception,eegconformer,biot,medgnn,medformer,spectral
      seed: range(41,46)
