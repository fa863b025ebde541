# The log power of each channel over time and frequency, up to 35 Hz.
name: spectrogram
frame_s: 0.5 # the length of a frame; frames overlap by half, and frequencies are 1 / frame_s apart
