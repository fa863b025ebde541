# @package _global_
# The best recipe that we have measured on real EEG: see docs/preprocessing.md.
defaults:
  - override /preprocess: robust
  - override /model: ensemble

split:
  folds: 5
