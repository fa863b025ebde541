# @package _global_
defaults:
  - override /datamodule: features

model:
  _target_: rtlab.models.SVM
  name: svm
  C: 1.0
  epsilon: 0.1
