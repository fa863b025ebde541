# Your own transform, from (window, sfreq) to an array. The window is (channels, samples) in volts.
name: custom
transform: null # the _target_ and the arguments of your own transform, for datamodule=custom
