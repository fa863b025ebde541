# @package _global_
# Which frequency bands matter.
defaults:
  - override /model: cnn1d
  - override /task: binary

analysis:
  name: bands
split:
  val_fraction: 0.3 # every choice rests on these trials
