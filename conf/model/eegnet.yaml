# @package _global_
# EEGNet (Lawhern et al., 2018).
defaults:
  - override /datamodule: waveform

model:
  _target_: rtlab.models.EEGNet
  name: eegnet
  datamodules: [waveform] # what it can read
  lr: 3.0e-3 # the optimizer's learning rate
  weight_decay: 0.01 # the optimizer's pull of the weights towards zero
  dropout: 0.25 # the share of units silenced in training
  loss: hybrid # of a regression: hybrid or squared; or {_target_: ...} for any loss
  filters: 8 # temporal filters, F1
  depth: 2 # spatial filters for each, D
