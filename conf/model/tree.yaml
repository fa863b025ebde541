# @package _global_
# One decision tree.
defaults:
  - override /datamodule: features

model:
  _target_: rtlab.models.Tree
  name: tree
  min_samples_leaf: 20 # the minimum number of trials in a leaf
  max_depth: 4 # the maximum depth of a tree; null: no limit
  max_features: 1.0 # the inputs that are tried at each split: sqrt, log2 or a fraction
  n_estimators: 1 # the number of trees
