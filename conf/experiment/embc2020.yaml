# @package _global_
# EMBC 2020: the thesis's features and forest, on RTs undersampled towards a flat histogram.
defaults:
  - override /model: random_forest
  - override /preprocess: paper
  - override /split: pooled

balance: all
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
