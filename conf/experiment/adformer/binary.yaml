# @package _global_
# Table III: AD against HC. Add model=adformer to leave out the baselines.
defaults:
  - /experiment/adformer/_binary
  - _self_

hydra:
  sweeper:
    params:
      model: adformer,manualfeature,eegnet,tst,eeginception,eegconformer,biot,medgnn,medformer,spectral
      seed: range(41,46)
