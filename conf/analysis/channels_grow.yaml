# @package _global_
# Which channels matter: add the best neighbour, one at a time.
defaults:
  - override /model: cnn1d
  - override /task: binary

analysis:
  name: channels_grow
  max_channels: 7 # the most channels that it may choose
  scout: true # a ridge regression grows the set; false: the model tries every candidate
split:
  val_fraction: 0.3 # every choice rests on these trials
