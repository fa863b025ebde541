# @package _global_
# The log power of each channel over time and frequency, up to 35 Hz.
datamodule:
  name: spectrogram
  frame_s: 0.5 # the length of a spectrogram's frames

trainer:
  smoothing_bins: 0.5 # 1 Hz, as for a periodogram, whose bins are four times as narrow
