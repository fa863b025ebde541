# @package _global_
defaults:
  - override /datamodule: features

model:
  _target_: rtlab.models.Tree
  name: tree
  min_samples_leaf: 20
  max_depth: 4
