# @package _global_
# Forward selection of channels, which adds the best neighbour at each step.
defaults:
  - override /model: cnn1d
  - override /task: binary

analysis:
  name: channels_grow
  max_channels: 7 # the maximum number of channels to select
  scout: true # a surrogate ridge regression narrows the search; false fits the model to every candidate
split:
  val_fraction: 0.3 # larger than usual, since the selection uses these trials
