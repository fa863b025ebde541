# @package _global_
# The papers' 3D convolutional network.
defaults:
  - override /datamodule: cuboid

model:
  _target_: rtlab.models.CNN3D
  name: cnn3d
  datamodules: [cuboid] # what it can read
  lr: 3.0e-4 # the optimizer's learning rate
  weight_decay: 0.01 # the optimizer's pull of the weights towards zero
  dropout: 0.2 # the share of units silenced in training
  loss: hybrid # of a regression: hybrid or squared; or {_target_: ...} for any loss
