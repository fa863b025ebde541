# @package _global_
# A support vector machine with an RBF kernel.
defaults:
  - override /datamodule: features

model:
  _target_: rtlab.models.SVM
  name: svm
  C: 1.0 # the inverse strength of regularisation
  epsilon: 0.1 # a regression ignores errors under this many SDs
