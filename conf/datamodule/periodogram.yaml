# The power of each channel at 72 frequencies, from 1 to 35 Hz.
name: periodogram
scale: log # paper uses power without a logarithm
