# @package _global_
# Which channels matter: drop the least useful, one at a time.
defaults:
  - override /model: random_forest
  - override /task: extremes

analysis:
  name: channels_eliminate
  max_channels: 7 # the most channels that it may choose
split:
  val_fraction: 0.3 # every choice rests on these trials
