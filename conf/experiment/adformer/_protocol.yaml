# @package _global_
# The paper's protocol. Choose the cohort with data=adftd, cnbpm, padic or caueeg.
defaults:
  - /experiment/_sweep
  - override /data: adftd
  - override /model: adformer
  - override /split: mccv
  - _self_

data:
  cross_boundaries: true
  photic: ${oc.select:with_photic.${data.name},false}
with_photic: {adftd: auto} # the paper joins its resting and its photic recordings
