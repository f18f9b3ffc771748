site_name: eegad
site_description: Detecting Alzheimer's disease from EEG, with subject-level evaluation
strict: true
use_directory_urls: false
theme:
  name: readthedocs
  highlightjs: false
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true}
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            members_order: source
            docstring_section_style: list
nav:
  - index.md
  - tutorial.md
  - Using eegad:
      - datasets.md
      - formats.md
      - text-files.md
      - preprocessing.md
      - marks.md
      - electrodes.md
      - quality.md
      - audit.md
      - training.md
      - options.md
      - runs.md
      - upgrading.md
      - machines.md
      - reports.md
      - controls.md
      - search.md
      - paper.md
      - sharing.md
      - prediction.md
      - extending.md
      - lightning.md
  - Reference:
      - api.md
      - methods.md
      - foundation-models.md
      - papers.md
      - model-card.md
      - results.md
      - performance.md
