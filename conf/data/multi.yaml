# Several datasets in one run. Classes, windows, channels, band and rate are set here for all.
defaults: [_base, _self_]

name: multi
root: null # DIR means DIR/<name> for each dataset
datasets: null # the datasets to join, such as [adftd,apava]
options: {} # for one dataset: +data.options.apava.root=PATH; +data.options.clinic.base=files
