# 110 hand-made values a channel.
name: features
scale: log # paper: power without a logarithm
non_eeg: false # add wait group, subject number and trial number
