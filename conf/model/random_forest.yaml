# @package _global_
# A random forest.
defaults:
  - override /datamodule: features

model:
  _target_: rtlab.models.RandomForest
  name: random_forest
  n_estimators: 300 # how many trees
  min_samples_leaf: 5 # the fewest trials in a leaf
  max_features: sqrt # inputs tried at a split: sqrt, log2 or a share
  max_depth: null # of a tree; null: no limit
