# @package _global_
# Backward elimination of channels.
defaults:
  - override /model: random_forest
  - override /task: extremes

analysis:
  name: channels_eliminate
  max_channels: 7 # the maximum number of channels to select
split:
  val_fraction: 0.3 # larger than usual, since the selection uses these trials
