site_name: rtlab
use_directory_urls: false # so that the pages open from a folder, with no server
theme:
  name: readthedocs
  highlightjs: false # it would be fetched from another site
extra_css: [site.css]
hooks: [docs/hooks.py]
exclude_docs: |
  hooks.py
  __pycache__/
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            heading_level: 3
            line_length: 100
            members_order: source
            separate_signature: true
            show_bases: false
            show_labels: false
            show_root_heading: true
            show_source: false
strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - index.md
  - install.md
  - Tutorials: [tutorial.md, tutorial-lightning.md]
  - How to:
      - your-data.md
      - timing.md
      - preprocessing.md
      - metadata.md
      - study.md
      - lapses.md
      - tables.md
      - analyses.md
      - own-models.md
      - transfer.md
      - sweeps.md
      - comparing.md
      - tracking.md
      - predicting.md
  - Statistics: [scores.md, calibration.md, report.md]
  - Reference:
      - settings.md
      - python.md
      - examples.md
      - models.md
      - representations.md
      - runs.md
      - simulator.md
      - limits.md
  - Evidence: [results.md, papers.md, speed.md]
  - development.md
