# @package _global_
defaults:
  - override /datamodule: features

model:
  _target_: rtlab.models.RandomForest
  name: random_forest
  n_estimators: 300
  min_samples_leaf: 5
  max_features: sqrt
  max_depth: null
