# The power of each channel at 72 frequencies, from 1 to 35 Hz.
name: periodogram
scale: log # the scale of power; `paper` leaves out the logarithm
