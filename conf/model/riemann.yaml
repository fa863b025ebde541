# @package _global_
# Ridge regression on the tangent vectors of band covariances.
defaults:
  - override /datamodule: covariance

model:
  _target_: rtlab.models.Riemann
  name: riemann
  datamodules: [covariance] # the representations that it accepts
  shrinkage: 0.1 # the shrinkage of each covariance towards a multiple of the identity
  alpha: null # the L2 penalty; null: chosen on the validation trials
