# 110 hand-crafted values a channel.
name: features
scale: log # paper uses power without a logarithm
non_eeg: false # add the foreperiod's group, the subject's number and the trial's number to the features
