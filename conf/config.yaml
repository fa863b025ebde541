# `rtlab train --cfg` prints every setting with its default; docs/settings.md explains them.
defaults:
  - rtlab_defaults
  - _self_
  - task: regression
  - datamodule: periodogram
  - preprocess: causal
  - split: auto
  - posthoc: none
  - data: simulated
  - trainer: default
  - callbacks: default
  - optimizer: adamw
  - scheduler: none
  - model: cnn3d
  - analysis: null
  - experiment: null
  - sweeps: null
  - override hydra/hydra_logging: none
  - override hydra/job_logging: none

hydra:
  output_subdir: null
  job:
    name: rtlab
