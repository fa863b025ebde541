# @package _global_
# Stacked ridge regressions on band powers, spatial filters, tangent vectors and slow potentials.
defaults:
  - override /datamodule: covariance

datamodule:
  slow_potentials: true # also use slow potentials, such as the CNV
  window_end: true # also use the power just before the stimulus
  regions: 32 # a cap of more channels is averaged into this many

model:
  _target_: rtlab.models.Ensemble
  name: ensemble
  datamodules: [covariance] # what it can read
  shrinkage: 0.1 # of each covariance towards a multiple of the identity
