# @package _global_
defaults:
  - /experiment/adformer/_protocol
  - _self_

disease: {caueeg: DEM} # CAUEEG does not tell AD from other dementias
data:
  classes: [HC, "${oc.select:disease.${data.name},AD}"]
