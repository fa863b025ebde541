# @package _global_
# Any scikit-learn estimator or Pipeline. It is stored with skops.
defaults:
  - override /datamodule: periodogram

model:
  _target_: rtlab.models.Estimator
  name: sklearn
  estimator: {} # add model.estimator._target_=MODULE.CLASS and its arguments
  flatten: true # false: it gets the datamodule's own shape, as MNE's and pyRiemann's estimators need
