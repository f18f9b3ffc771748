site_name: eegad
site_description: Detecting Alzheimer's disease from EEG, with subject-level evaluation
copyright: For research only. eegad is not a medical device.
strict: true
use_directory_urls: false
exclude_docs: tools/
hooks: [docs/tools/hooks.py]
watch: [conf, notebooks]
extra_css: [assets/site.css]
theme:
  name: material
  font: false # no requests to a font service
  icon: {logo: material/sine-wave}
  features:
    - content.code.copy
    - navigation.footer
    - navigation.tabs
    - navigation.top
    - search.highlight
    - search.suggest
    - toc.follow
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
      primary: custom
      toggle: {icon: material/weather-night, name: Switch to dark mode}
    - media: "(prefers-color-scheme: dark)"
      scheme: slate
      primary: custom
      toggle: {icon: material/weather-sunny, name: Switch to light mode}
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
markdown_extensions:
  - tables
  - pymdownx.highlight: {pygments_lang_class: true}
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            heading_level: 3
            show_root_heading: true
            show_root_full_path: true
            show_source: false
            show_bases: false
            show_symbol_type_heading: true
            separate_signature: true
            show_signature_annotations: true
            merge_init_into_class: true
            filters: ["!^_"]
            members_order: source
            docstring_section_style: list
nav:
  - Get started:
      - Home: index.md
      - tutorial.md
      - sweeps.md
      - Notebooks:
          - notebooks/1_explore_a_cohort.md
          - notebooks/2_train_and_read_the_result.md
          - notebooks/3_compare_and_explain.md
  - How-to guides:
      - Bring data:
          - datasets.md
          - preprocessing.md
          - quality.md
          - audit.md
      - Train:
          - training.md
          - augmentation.md
          - machines.md
          - search.md
          - foundation-models.md
          - extending.md
      - Report:
          - reports.md
          - controls.md
          - paper.md
          - sharing.md
      - prediction.md
      - upgrading.md
  - Explanations:
      - evaluation.md
      - methods.md
      - results.md
      - model-card.md
      - performance.md
  - Reference:
      - reference/models.md
      - reference/datasets.md
      - reference/commands.md
      - reference/options.md
      - api.md
      - papers.md
      - Recordings:
          - formats.md
          - text-files.md
          - marks.md
          - electrodes.md
      - Jobs:
          - options.md
          - runs.md
          - lightning.md
