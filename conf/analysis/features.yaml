# @package _global_
# Which features matter.
defaults:
  - override /model: random_forest
  - override /task: extremes

analysis:
  name: features
  max_channels: 7 # how many of the best channels are looked into
  scout: true # a ridge regression narrows the search; false: the model tries every candidate
split:
  val_fraction: 0.3 # every choice rests on these trials
