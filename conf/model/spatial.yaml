# @package _global_
# Learned spatial filters on band covariances, log power, and a linear layer.
defaults:
  - override /datamodule: covariance

datamodule:
  slow_potentials: true # also use the window's slow course

model:
  _target_: rtlab.models.Spatial
  name: spatial
  datamodules: [covariance] # what it can read
  lr: 2.0e-2 # the optimizer's learning rate
  weight_decay: 0.01 # the optimizer's pull of the weights towards zero
  dropout: 0.25 # the share of log powers silenced in training
  loss: hybrid # of a regression: hybrid or squared; or {_target_: ...} for any loss
  filters: 8 # spatial filters for each band
