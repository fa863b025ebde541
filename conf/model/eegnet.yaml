# @package _global_
# EEGNet (Lawhern et al., 2018).
defaults:
  - override /datamodule: waveform

model:
  _target_: rtlab.models.EEGNet
  name: eegnet
  datamodules: [waveform] # the representations that it accepts
  lr: 3.0e-3 # the learning rate
  weight_decay: 0.01 # the optimizer's weight decay
  dropout: 0.25 # the dropout probability
  loss: hybrid # `hybrid` or `squared` for a regression, or {_target_: ...} for any loss
  filters: 8 # temporal filters, F1
  depth: 2 # the number of spatial filters for each temporal filter, D
