# Your own transform, from (window, sfreq) to an array. The window is (channels, samples) in volts.
name: custom
transform: null # its _target_, such as my_features.LineLength, and the arguments of that class
