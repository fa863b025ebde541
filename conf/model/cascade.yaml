# @package _global_
# Two binary networks in a row, for three classes.
defaults:
  - override /datamodule: periodogram
  - override /task: three_class

model:
  _target_: rtlab.models.Cascade
  name: cascade
  tasks: [three_class] # what it can do
  backbone: cnn1d # or fcnn
  lr: 3.0e-4 # the optimizer's learning rate
  weight_decay: 0.01 # the optimizer's pull of the weights towards zero
  dropout: 0.2 # the share of units silenced in training
  loss: null # {_target_: ...} for any loss of logits and classes; null: the cross-entropy
