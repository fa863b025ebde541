# @package _global_
# Least squares. It has no settings.
defaults:
  - override /datamodule: features

model:
  _target_: rtlab.models.Linear
  name: linear
