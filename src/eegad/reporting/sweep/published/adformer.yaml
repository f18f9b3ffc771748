paper: ADformer
split: mccv
cohorts:
  adftd: {dataset: adftd, task: [HC, AD], people: 65, minutes: 13, photic: true} # at rest alone
  cnbpm: {dataset: cnbpm, task: [HC, AD], people: 126, minutes: 6}
  padic: {dataset: padic, task: [HC, AD], people: 145, minutes: 18}
  caueeg: {dataset: caueeg, task: [HC, DEM], people: 770, minutes: 12}
  adftd_all: {dataset: adftd, task: [HC, AD, FTD], people: 88, minutes: 13, photic: true}
  cnbpm_all: {dataset: cnbpm, task: [HC, AD, MCI], people: 189, minutes: 6}
  padic_all: {dataset: padic, task: [HC, AD, MCI, SCZ, DEP], people: 249, minutes: 18}
  caueeg_all: {dataset: caueeg, task: [HC, DEM, MCI], people: 1187, minutes: 12}

tables:
  - table: Table II
    metric: subject_f1
    recipe: adformer/multiclass
    columns: [adftd_all, cnbpm_all, padic_all, caueeg_all]
    rows:
      - {row: ManualFeature, model: manualfeature, percent: [53.35, 51.75, 21.68, 45.62]}
      - {row: EEGNet, model: eegnet, percent: [49.42, 52.70, 18.81, 48.66],
         caveat: &swapped its EEGNet swaps time and channels}
      - {row: TST, model: tst, percent: [68.16, 58.39, 31.28, 57.08]}
      - {row: EEGInception, model: eeginception, percent: [71.14, 60.09, 24.83, 56.49]}
      - {row: EEGConformer, model: eegconformer, percent: [72.77, 63.58, 26.76, 58.54]}
      - {row: BIOT, model: biot, percent: [72.43, 57.17, 28.26, 55.28]}
      - {row: MedGNN, model: medgnn, percent: [66.06, 64.31, 26.99, 55.99]}
      - {row: Medformer, model: medformer, percent: [69.72, 62.00, 29.16, 56.45]}
      - {row: ADformer, model: adformer, percent: [74.55, 65.88, 33.34, 59.12]}

  - table: Table III
    metric: subject_f1
    recipe: adformer/binary
    columns: [adftd, cnbpm, padic, caueeg]
    rows:
      - {row: ManualFeature, model: manualfeature, percent: [80.33, 69.97, 59.18, 79.39]}
      - {row: EEGNet, model: eegnet, percent: [78.04, 78.34, 61.83, 75.87], caveat: *swapped}
      - {row: TST, model: tst, percent: [85.52, 84.39, 64.71, 82.14]}
      - {row: EEGInception, model: eeginception, percent: [91.34, 86.63, 64.43, 82.72]}
      - {row: EEGConformer, model: eegconformer, percent: [91.35, 87.64, 60.00, 84.22]}
      - {row: BIOT, model: biot, percent: [89.83, 82.80, 65.72, 82.12]}
      - {row: MedGNN, model: medgnn, percent: [89.92, 86.89, 61.28, 82.69]}
      - {row: Medformer, model: medformer, percent: [89.86, 85.08, 66.95, 81.60]}
      - {row: ADformer, model: adformer, percent: [92.82, 89.83, 67.99, 84.42]}

  - table: Table IV
    metric: subject_f1
    recipe: adformer/ablation
    model: adformer
    columns: [adftd, cnbpm, padic, caueeg]
    rows:
      - {row: no inter-attention, set: {model.inter_attention: false}, percent: [91.34, 85.98, 68.25, 84.05]}
      - {row: no temporal branch, set: {model.patch_lengths: []}, percent: [85.31, 86.11, 54.98, 82.57]}
      - {row: no spatial branch, set: {model.channel_counts: []}, percent: [89.86, 88.96, 67.13, 82.50]}
      - {row: all modules, percent: [92.82, 89.83, 67.99, 84.42]}

  - table: Table V
    metric: subject_f1
    recipe: adformer/window
    model: adformer
    columns: [adftd, caueeg]
    rows:
      - {row: 1 s, percent: [88.44, 83.31]}
      - {row: 2 s, set: {data.window: 2, data.batch_size: 256}, percent: [88.44, 82.51]}
      - {row: 4 s, set: {data.window: 4, data.batch_size: 128}, percent: [86.55, 80.68]}
      - {row: 8 s, set: {data.window: 8, data.batch_size: 128}, percent: [86.74, 79.24]}

  - table: Table VI
    metric: subject_f1
    recipe: adformer/overlap
    model: adformer
    columns: [adftd, caueeg]
    rows:
      - {row: overlap 0, set: {data.overlap: 0}, percent: [88.44, 82.21]}
      - {row: overlap 0.2, set: {data.overlap: 0.2}, percent: [91.40, 82.02]}
      - {row: overlap 0.5, set: {data.overlap: 0.5}, percent: [91.40, 83.31]}
      - {row: overlap 0.8, set: {data.overlap: 0.8}, percent: [88.44, 83.49]}
