# @package _global_
defaults:
  - override /model: random_forest
  - override /task: extremes

analysis:
  name: features
split:
  val_fraction: 0.3  # every choice rests on these trials
