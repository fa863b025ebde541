# @package _global_
defaults:
  - override /datamodule: periodogram
  - override /task: three_class

model:
  _target_: rtlab.models.Cascade
  name: cascade
  tasks: [three_class]
  backbone: cnn1d
  lr: 3.0e-4
  weight_decay: 0.01
  dropout: 0.2
