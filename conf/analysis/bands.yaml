# @package _global_
defaults:
  - override /model: cnn1d
  - override /task: binary

analysis:
  name: bands
split:
  val_fraction: 0.3  # every choice rests on these trials
