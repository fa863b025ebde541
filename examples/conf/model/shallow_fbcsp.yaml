# @package _global_
# A model of braindecode, which you install yourself:
# rtlab train --config-dir examples/conf model=shallow_fbcsp
defaults:
  - torch
  - _self_
  - override /datamodule: waveform

model:
  name: shallow_fbcsp
  lr: 1.0e-3
  net: # rtlab fills in n_chans, n_times, n_outputs and sfreq
    _target_: braindecode.models.ShallowFBCSPNet
    final_conv_length: auto
