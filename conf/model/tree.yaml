# @package _global_
# One decision tree.
defaults:
  - override /datamodule: features

model:
  _target_: rtlab.models.Tree
  name: tree
  min_samples_leaf: 20 # the fewest trials in a leaf
  max_depth: 4 # of a tree; null: no limit
  max_features: 1.0 # inputs tried at a split: sqrt, log2 or a share
  n_estimators: 1 # how many trees
