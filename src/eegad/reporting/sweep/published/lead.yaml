paper: LEAD
split: fixed
cohorts:
  adftd: {dataset: adftd, task: [HC, AD], people: 65, minutes: 13}
  brainlat: {dataset: brainlat, task: [HC, AD], people: 67, minutes: 7}
  cnbpm: {dataset: cnbpm, task: [HC, AD], people: 126, minutes: 6}
  erp: {dataset: cognision_erp, task: [HC, AD], people: 177, minutes: 5}
  rseeg: {dataset: cognision_rseeg, task: [HC, AD], people: 180, minutes: 3}

tables:
  - table: Table 2
    metric: subject_f1
    recipe: lead/baselines
    set: &alone {data.datasets: ["{dataset}"]}
    columns: &five [adftd, brainlat, cnbpm, erp, rseeg]
    rows:
      - {row: TCN, model: tcn, percent: [81.36, 75.57, 96.15, 70.70, 70.42]}
      - {row: Transformer, model: transformer, percent: [74.00, 72.82, 90.73, 66.98, 70.95]}
      - {row: Conformer, model: eegconformer, percent: [76.86, 63.40, 92.26, 68.49, 70.48]}
      - {row: TimesNet, model: timesnet, percent: [81.05, 76.23, 86.12, 70.40, 67.30]}
      - {row: Medformer, model: medformer, percent: [78.46, 73.51, 92.26, 66.66, 73.55]}
      - {row: LEAD-Vanilla, model: lead, recipe: lead/vanilla, percent: [82.81, 75.39, 94.59, 73.27, 72.72]}

  - table: Table 2
    metric: subject_f1
    recipe: lead/self_supervised
    columns: *five
    rows:
      - {row: TS2Vec, model: ts2vec, percent: [78.46, 84.26, 89.09, 71.92, 80.70]}
      - {row: BIOT, model: biot, percent: [84.44, 63.38, 88.33, 73.14, 72.53]}
      - {row: EEG2Rep, model: eeg2rep, percent: [75.59, 78.07, 89.21, 76.61, 82.55]}
      - {row: LEAD-Sup, model: lead, recipe: lead/sup, percent: [91.34, 78.46, 95.38, 77.71, 80.42]}
      - {row: LEAD-Base, model: lead, recipe: lead/base, percent: [79.96, 89.98, 100.00, 84.42, 91.86]}

  - table: Table 2
    metric: subject_binary_f1 # on ADFTD and BrainLat, the score of always answering AD
    recipe: lead/foundation
    caveat: its F1 is binary, not macro
    columns: *five
    rows:
      - {row: LaBraM, model: labram, percent: [72.73, 66.67, 69.69, 73.56, 67.80]}
      - {row: EEGPT, model: eegpt, percent: [72.73, 66.67, 61.08, 68.54, 67.64]}

  - table: Table 5
    metric: subject_f1
    recipe: lead/pretraining_datasets
    model: lead
    columns: *five
    rows:
      - row: 5 datasets
        set: {pretraining.datasets: [adsz, apava, adfsu, ad_auditory, tdbrain]}
        percent: [84.26, 84.26, 93.84, 73.29, 83.52]
      - row: 7 datasets
        set: {pretraining.datasets: [adsz, apava, adfsu, ad_auditory, tdbrain, tuep, reeg_pd]}
        percent: [82.81, 84.26, 96.92, 73.32, 86.32]
      - row: 9 datasets
        set:
          pretraining.datasets: [adsz, apava, adfsu, ad_auditory, tdbrain, tuep, reeg_pd,
                                 pearl_neuro, depression]
        percent: [81.36, 84.26, 99.23, 71.62, 85.23]

  - table: Table 6
    metric: subject_f1
    recipe: lead/ad_datasets
    model: lead
    columns: [adftd]
    rows:
      - {row: S-1, set: {data.datasets: [adftd]}, percent: [82.81]}
      - {row: S-2, set: {data.datasets: [adftd, brainlat]}, percent: [76.94]}
      - {row: S-3, set: {data.datasets: [adftd, brainlat, cnbpm]}, percent: [86.25]}
      - {row: S-4, set: {data.datasets: [adftd, brainlat, cnbpm, cognision_erp]}, percent: [89.35]}
      - {row: S-5, percent: [86.31]}

  - table: Table 7
    metric: subject_f1
    recipe: lead/contrastive
    model: lead
    columns: *five
    rows:
      - row: sample contrast
        set: {pretraining.options: {sample_weight: 1, subject_weight: 0}}
        percent: [81.36, 82.81, 96.15, 78.31, 80.03]
      - row: subject contrast
        set: {pretraining.options: {sample_weight: 0, subject_weight: 1}}
        percent: [81.36, 87.11, 100.00, 82.21, 90.23]

  - table: Table 8
    metric: subject_f1
    model: lead
    columns: *five
    rows:
      - {row: P-11-F-1-Base, recipe: lead/single, set: *alone, percent: [77.05, 89.98, 97.69, 65.47, 72.40]}
      - row: P-11-F-5-V-1-Base
        recipe: lead/validate_on_one
        set: {select.monitor: "val/{dataset}/sample_f1"}
        percent: [78.51, 87.14, 100.00, 84.97, 91.86]

  - table: Table 9
    metric: subject_f1
    recipe: lead/public
    model: lead
    columns: [adftd, brainlat]
    rows:
      - {row: S-2-Sup, set: {pretraining.objective: null}, percent: [82.74, 79.91]}
      - {row: P-11-F-2-Base, percent: [82.81, 88.56]}

  - table: Table 10
    metric: subject_f1
    recipe: lead/bands
    model: lead
    set: {data.preprocessing.transition: 0.25}
    columns: *five
    rows:
      - row: delta
        set: {data.preprocessing.l_freq: 0.5, data.preprocessing.h_freq: 4}
        percent: [72.66, 73.69, 78.93, 69.17, 74.56]
      - row: theta
        set: {data.preprocessing.l_freq: 4, data.preprocessing.h_freq: 7}
        percent: [81.36, 66.36, 84.24, 60.30, 77.66]
      - row: alpha
        set: {data.preprocessing.l_freq: 8, data.preprocessing.h_freq: 12}
        percent: [82.81, 78.46, 96.15, 65.05, 81.27]
      - row: beta
        set: {data.preprocessing.l_freq: 12, data.preprocessing.h_freq: 30}
        percent: [78.46, 76.94, 92.30, 58.14, 73.98]
      - row: gamma
        set: {data.preprocessing.l_freq: 30, data.preprocessing.h_freq: 45}
        percent: [59.39, 82.78, 75.58, 47.38, 63.00]
