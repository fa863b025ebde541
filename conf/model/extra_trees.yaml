# @package _global_
# Extremely randomised trees.
defaults:
  - override /datamodule: features

model:
  _target_: rtlab.models.ExtraTrees
  name: extra_trees
  n_estimators: 300 # the number of trees
  min_samples_leaf: 5 # the minimum number of trials in a leaf
  max_features: sqrt # the inputs that are tried at each split: sqrt, log2 or a fraction
  max_depth: null # the maximum depth of a tree; null: no limit
