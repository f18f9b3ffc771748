# @package _global_
# Every model that trains in minutes, on the same five folds.
defaults:
  - /experiment/excerpt/_task
  - _self_
  - override /split: kfold

hydra:
  sweeper:
    params:
      model: >-
        screener,spectral,gradient_boosting,mlp,manualfeature,dtca,dicenet,
        adformer_small,lead_small,lead2_small,mtdnet,eegnet,lcadnet,eeginception,eegconformer,tcn,timesnet,
        tst,biot,medformer,medgnn,crossformer,itransformer
      seed: 41
