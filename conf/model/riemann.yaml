# @package _global_
defaults:
  - override /datamodule: covariance

model:
  _target_: rtlab.models.Riemann
  name: riemann
  datamodules: [covariance]
  shrinkage: 0.1
  alpha: null  # null: chosen on the validation trials
