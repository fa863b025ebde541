# @package _global_
# Sensors 20:6090: the periodogram and a 1D CNN. Its tables add task=binary, model=cascade or posthoc=rf.
defaults:
  - override /model: cnn1d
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
