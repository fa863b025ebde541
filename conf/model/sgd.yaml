# @package _global_
defaults:
  - override /datamodule: features

model:
  _target_: rtlab.models.SGD
  name: sgd
  tasks: [binary, three_class, extremes]
  alpha: 1.0
  epochs: 20
