# @package _global_
defaults:
  - override /datamodule: features

model:
  _target_: rtlab.models.Ridge
  name: ridge
  alpha: null  # null: chosen on the validation trials
