# @package _global_
# Any LightningModule whose forward(x) gives (batch, outputs). Its own steps and optimizers run.
defaults:
  - override /datamodule: periodogram

model:
  _target_: rtlab.models.LightningModel
  name: lightning
  # Add model.module._target_=MODULE.CLASS and its arguments. Those of shape, outputs, sfreq,
  # channels, n_chans, n_times and n_outputs that its constructor names are filled in.
  module: {} # the LightningModule
