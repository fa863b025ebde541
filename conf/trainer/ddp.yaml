# Several devices of one machine, through DistributedDataParallel.
defaults:
  - default # shows the other settings

devices: 2 # the number of devices, with one process each
