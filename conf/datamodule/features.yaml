# 110 hand-crafted values a channel.
name: features
scale: log # the scale of power; `paper` leaves out the logarithm
non_eeg: false # add the foreperiod's group, the subject's number and the trial's number to the features
