# @package _global_
defaults:
  - override /datamodule: periodogram

model:
  _target_: rtlab.models.CNN1D
  name: cnn1d
  lr: 3.0e-4
  weight_decay: 0.01
  dropout: 0.2
  loss: hybrid
