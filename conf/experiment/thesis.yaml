# @package _global_
# The 2019 thesis: hand-crafted features and a forest, on all trials.
defaults:
  - override /model: random_forest
  - override /preprocess: paper
  - override /split: pooled

balance: none
data:
  window_s: wait
datamodule:
  scale: paper
task:
  calibrate: false
trainer: # a network learns from RTs and spectra as they are
  within_recordings: false
  log_rt: false
  smoothing_bins: 0
  weigh_spectrum: false
  spectrum_noise: 0
  swap_spectra: false
