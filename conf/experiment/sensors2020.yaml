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
