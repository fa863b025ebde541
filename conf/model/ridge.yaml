# @package _global_
# Ridge regression.
defaults:
  - override /datamodule: features

model:
  _target_: rtlab.models.Ridge
  name: ridge
  alpha: null # the L2 penalty; null: chosen on the validation trials
