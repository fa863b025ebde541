# @package _global_
# Which frequency bands matter.
defaults:
  - override /model: cnn1d
  - override /task: binary

analysis:
  name: bands
split:
  val_fraction: 0.3 # larger than usual, since the selection uses these trials
