# Several devices of one machine, through DistributedDataParallel.
devices: 2
