# @package _global_
# Which features matter.
defaults:
  - override /model: random_forest
  - override /task: extremes

analysis:
  name: features
  max_channels: 7 # the maximum number of channels whose features are ranked
  scout: true # a surrogate ridge regression narrows the search; false fits the model to every candidate
split:
  val_fraction: 0.3 # larger than usual, since the selection uses these trials
