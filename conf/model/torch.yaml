# @package _global_
# Any torch.nn.Module from (batch, *shape) to (batch, outputs), trained as the built-in networks are.
defaults:
  - override /datamodule: periodogram

model:
  _target_: rtlab.models.TorchModel
  name: torch
  # Add model.net._target_=MODULE.CLASS and its arguments. Those of shape, outputs, sfreq, channels,
  # n_chans, n_times and n_outputs that its constructor names are filled in.
  net: {} # the module
  lr: 3.0e-4 # the learning rate
  weight_decay: 0.01 # the optimizer's weight decay
  loss: hybrid # `hybrid` or `squared` for a regression, or {_target_: ...} for any loss
