# One device: a GPU where there is one.
devices: 1
