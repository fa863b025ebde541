# @package _global_
defaults:
  - override /datamodule: cuboid

model:
  _target_: rtlab.models.CNN3D
  name: cnn3d
  datamodules: [cuboid]
  lr: 3.0e-4
  weight_decay: 0.01
  dropout: 0.2
  loss: hybrid
