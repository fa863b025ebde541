# @package _global_
# EMBC 2021: the cuboid and a 3D CNN, on RTs undersampled towards a flat histogram.
defaults:
  - override /model: cnn3d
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
