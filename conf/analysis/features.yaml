# @package _global_
# Which features matter.
defaults:
  - override /model: random_forest
  - override /task: extremes

analysis:
  name: features
  max_channels: 7 # how many of the best channels are looked into
split:
  val_fraction: 0.3 # every choice rests on these trials
