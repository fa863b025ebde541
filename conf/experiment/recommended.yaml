# @package _global_
# The best recipe that we have measured on real EEG: see docs/preprocessing.md.
defaults:
  - override /preprocess: robust
  - override /model: ensemble

split:
  folds: 5
  val_fraction: 0.1 # the ensemble is tuned within its training trials, and gains from more people
