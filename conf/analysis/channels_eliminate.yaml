# @package _global_
defaults:
  - override /model: random_forest
  - override /task: extremes

analysis:
  name: channels_eliminate
split:
  val_fraction: 0.3  # every choice rests on these trials
