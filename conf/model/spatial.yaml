# @package _global_
# Learned spatial filters on band covariances, log power, and a linear layer.
defaults:
  - override /datamodule: covariance

datamodule:
  slow_potentials: true # also use slow potentials, such as the CNV

model:
  _target_: rtlab.models.Spatial
  name: spatial
  datamodules: [covariance] # the representations that it accepts
  lr: 2.0e-2 # the learning rate
  weight_decay: 0.01 # the optimizer's weight decay
  dropout: 0.25 # the dropout probability
  loss: hybrid # `hybrid` or `squared` for a regression, or {_target_: ...} for any loss
  filters: 8 # spatial filters for each band
