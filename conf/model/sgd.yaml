# @package _global_
# A linear classifier on the hinge loss, by stochastic gradient descent.
defaults:
  - override /datamodule: features

model:
  _target_: rtlab.models.SGD
  name: sgd
  tasks: [binary, three_class, extremes, lapse] # the tasks that it supports
  alpha: 1.0 # the L2 penalty
  epochs: 20 # passes over the training trials
