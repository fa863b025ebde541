# @package _global_
defaults:
  - override /datamodule: features

model:
  _target_: rtlab.models.Linear
  name: linear
