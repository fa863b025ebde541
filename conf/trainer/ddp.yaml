# Several devices of one machine, through DistributedDataParallel.
defaults:
  - default # shows the other settings

devices: 2 # a process each
