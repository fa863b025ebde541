# 110 hand-made values a channel.
name: features
scale: log # paper: power without a logarithm
non_eeg: false # add the foreperiod's group, the subject's number and the trial's
