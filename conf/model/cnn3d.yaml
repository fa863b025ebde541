# @package _global_
# The papers' 3D convolutional network.
defaults:
  - override /datamodule: cuboid

model:
  _target_: rtlab.models.CNN3D
  name: cnn3d
  datamodules: [cuboid] # the representations that it accepts
  lr: 3.0e-4 # the learning rate
  weight_decay: 0.01 # the optimizer's weight decay
  dropout: 0.2 # the dropout probability
  loss: hybrid # `hybrid` or `squared` for a regression, or {_target_: ...} for any loss
