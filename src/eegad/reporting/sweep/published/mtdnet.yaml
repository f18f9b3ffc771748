paper: MTDNet
split: published
cohorts:
  adsz: {dataset: adsz, task: [HC, AD], people: 48, minutes: 0.1}
  apava: {dataset: apava, task: [HC, AD], people: 23, minutes: 2}
  adftd: {dataset: adftd, task: [HC, AD], people: 65, minutes: 13}
  adftd_all: {dataset: adftd, task: [HC, AD, FTD], people: 88, minutes: 13}
  brainlat: {dataset: brainlat, task: [HC, AD], people: 67, minutes: 7}

tables:
  - table: Table 3
    metric: subject_f1
    recipe: mtdnet/comparison
    columns: [adsz, apava, adftd, brainlat]
    rows:
      - {row: TimesNet, model: timesnet, percent: [62.98, 78.67, 63.88, 67.01]}
      - {row: Crossformer, model: crossformer, percent: [100.00, 73.33, 79.91, 57.23]}
      - {row: iTransformer, model: itransformer, percent: [100.00, 73.33, 82.64, 63.06]}
      - {row: Medformer, model: medformer, percent: [95.96, 73.33, 75.35, 67.08]}
      - {row: LCADNet, model: lcadnet, percent: [93.94, 78.67, 67.63, 48.84]}
      - {row: MTDNet, model: mtdnet, percent: [100.00, 100.00, 86.99, 71.78]}

  - table: Table 3
    metric: subject_f1
    recipe: mtdnet/three_class
    columns: [adftd_all]
    rows:
      - {row: TimesNet, model: timesnet, percent: [52.13]}
      - {row: Crossformer, model: crossformer, percent: [44.08]}
      - {row: iTransformer, model: itransformer, percent: [46.49]}
      - {row: Medformer, model: medformer, percent: [52.75]}
      - {row: LCADNet, model: lcadnet, percent: [57.37]}
      - {row: MTDNet, model: mtdnet, percent: [47.75]}

  - table: Table 3
    metric: subject_f1
    recipe: mtdnet/comparison
    set: {vote.rule: mean}
    columns: [adsz, apava, adftd, brainlat]
    rows:
      - {row: TimesNet, model: timesnet, percent: [62.98, 78.67, 63.88, 67.01]}
      - {row: Crossformer, model: crossformer, percent: [100.00, 73.33, 79.91, 57.23]}
      - {row: iTransformer, model: itransformer, percent: [100.00, 73.33, 82.64, 61.65]}
      - {row: Medformer, model: medformer, percent: [93.94, 73.33, 76.74, 65.09]}
      - {row: LCADNet, model: lcadnet, percent: [89.90, 78.67, 67.63, 49.90]}
      - {row: MTDNet, model: mtdnet, percent: [100.00, 100.00, 88.47, 71.78]}

  - table: Table 3
    metric: subject_f1
    recipe: mtdnet/three_class
    set: {vote.rule: mean}
    columns: [adftd_all]
    rows:
      - {row: TimesNet, model: timesnet, percent: [53.02]}
      - {row: Crossformer, model: crossformer, percent: [44.88]}
      - {row: iTransformer, model: itransformer, percent: [45.71]}
      - {row: Medformer, model: medformer, percent: [54.36]}
      - {row: LCADNet, model: lcadnet, percent: [57.37]}
      - {row: MTDNet, model: mtdnet, percent: [48.40]}

  - table: Table 5
    metric: sample_f1
    recipe: mtdnet/augmentation
    model: mtdnet
    columns: [adftd]
    rows:
      - {row: no augmentation, set: {model.augmentations: []}, percent: [65.92]}
      - {row: flip, set: {model.augmentations: [flip]}, percent: [66.78]}
      - {row: shuffle, set: {model.augmentations: [shuffle]}, percent: [72.95]}
      - {row: mask, set: {model.augmentations: [mask]}, percent: [67.00]}
      - {row: flip + shuffle, set: {model.augmentations: [flip, shuffle]}, percent: [72.19]}
      - {row: flip + mask, set: {model.augmentations: [flip, mask]}, percent: [68.37]}
      - {row: shuffle + mask, set: {model.augmentations: [shuffle, mask]}, percent: [72.89]}
      - {row: flip + shuffle + mask, set: {model.augmentations: [flip, shuffle, mask]}, percent: [74.39]}

  - table: Table 6
    metric: sample_f1
    recipe: mtdnet/scales
    model: mtdnet
    columns: [adftd]
    rows:
      - {row: kernels 10, set: {model.scales: [10]}, percent: [73.58]}
      - {row: kernels 5, set: {model.scales: [5]}, percent: [70.17]}
      - {row: kernels 2, set: {model.scales: [2]}, percent: [68.10]}
      - {row: kernels 10 + 5, set: {model.scales: [10, 5]}, percent: [71.74]}
      - {row: kernels 5 + 2, set: {model.scales: [5, 2]}, percent: [72.54]}
      - {row: kernels 10 + 2, set: {model.scales: [10, 2]}, percent: [73.82]}
      - {row: kernels 10 + 5 + 2, set: {model.scales: [10, 5, 2]}, percent: [74.39]}

  - table: Table 6
    metric: sample_f1
    recipe: mtdnet/scales_three_class
    model: mtdnet
    columns: [adftd_all]
    rows:
      - {row: kernels 10, set: {model.scales: [10]}, percent: [46.76]}
      - {row: kernels 5, set: {model.scales: [5]}, percent: [44.97]}
      - {row: kernels 2, set: {model.scales: [2]}, percent: [44.63]}
      - {row: kernels 10 + 5, set: {model.scales: [10, 5]}, percent: [44.06]}
      - {row: kernels 5 + 2, set: {model.scales: [5, 2]}, percent: [47.33]}
      - {row: kernels 10 + 2, set: {model.scales: [10, 2]}, percent: [47.45]}
      - {row: kernels 10 + 5 + 2, set: {model.scales: [10, 5, 2]}, percent: [46.86]}
