paper: DTCA-Net
split: kfold
cohorts: # without the people on whom the channels were chosen
  ad: {dataset: adftd, task: [HC, AD], people: 55, minutes: 13}
  ftd: {dataset: adftd, task: [HC, FTD], people: 42, minutes: 13}

tables:
  - table: Table 5
    metric: subject_f1 # the mean over folds, where eegad pools each repeat's subjects
    recipe: dtca/ablation
    model: dtca
    columns: [ad]
    rows:
      - {row: DTCA, percent: [84.92]}
      - {row: PTE, set: {model.branches: pte}, percent: [78.44]}
      - {row: DE, set: {model.branches: de}, percent: [70.76]}

  - table: Table 6
    metric: subject_f1
    recipe: dtca/ablation_ftd
    model: dtca
    columns: [ftd]
    rows:
      - {row: DTCA, percent: [66.56]}
      - {row: PTE, set: {model.branches: pte}, percent: [63.44]}
      - {row: DE, set: {model.branches: de}, percent: [60.06]}

  - table: Table 7
    metric: sample_f1
    split: loso
    recipe: dtca/rivals
    caveat: it is quoted from a study with another protocol
    columns: [ad, ftd]
    rows:
      - {row: DICE-Net, model: dicenet, percent: [84.1, 62.3]}
