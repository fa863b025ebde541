site_name: rtlab
use_directory_urls: false # so that the pages open from a folder, with no server
theme:
  name: readthedocs
  highlightjs: false # it would be fetched from another site
strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - index.md
  - Start: [install.md, tutorial.md]
  - How to:
      - your-data.md
      - preprocessing.md
      - metadata.md
      - study.md
      - own-models.md
      - transfer.md
      - tables.md
      - lapses.md
      - report.md
      - analyses.md
      - predicting.md
      - sweeps.md
      - comparing.md
      - tracking.md
  - Reference:
      - settings.md
      - python.md
      - scores.md
      - calibration.md
      - timing.md
      - models.md
      - representations.md
      - runs.md
      - simulator.md
  - Evidence: [results.md, papers.md, speed.md]
  - Contributing: [extending.md, development.md]
