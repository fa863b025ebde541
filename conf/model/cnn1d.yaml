# @package _global_
# The papers' 1D convolutional network.
defaults:
  - override /datamodule: periodogram

model:
  _target_: rtlab.models.CNN1D
  name: cnn1d
  lr: 3.0e-4 # the optimizer's learning rate
  weight_decay: 0.01 # the optimizer's pull of the weights towards zero
  dropout: 0.2 # the share of units silenced in training
  loss: hybrid # of a regression: hybrid or squared; or {_target_: ...} for any loss
