# @package _global_
defaults:
  - override /datamodule: waveform

model:
  _target_: rtlab.models.EEGNet
  name: eegnet
  datamodules: [waveform]
  lr: 3.0e-3
  weight_decay: 0.01
  dropout: 0.25
  loss: hybrid
  filters: 8
  depth: 2
