# @package _global_
defaults:
  - override /datamodule: covariance

model:
  _target_: rtlab.models.Ensemble
  name: ensemble
  datamodules: [covariance]
  shrinkage: 0.1
