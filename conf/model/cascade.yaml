# @package _global_
# Two binary networks in a row, for three classes.
defaults:
  - override /datamodule: periodogram
  - override /task: three_class

model:
  _target_: rtlab.models.Cascade
  name: cascade
  tasks: [three_class] # the tasks that it supports
  backbone: cnn1d # the network of both stages: cnn1d or fcnn
  lr: 3.0e-4 # the learning rate
  weight_decay: 0.01 # the optimizer's weight decay
  dropout: 0.2 # the dropout probability
  loss: null # {_target_: ...} for any loss of logits and classes; null: the cross-entropy
