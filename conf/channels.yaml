defaults:
  - _job
  - data: demo
  - _self_

per_class: 5 # the selection set is the first people of each class
subjects: null # name the selection set instead, as in [sub-001,sub-037]
top: 5 # a hit is a place among this many; the channels of this many connections are chosen

data:
  preprocessing:
    sfreq: 256.0 # as for model=dtca, so the two share the store
