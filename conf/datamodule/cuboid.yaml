# The periodogram on a 7 x 5 grid of the scalp. It needs the channels' positions.
name: cuboid
scale: log # the scale of power; `paper` leaves out the logarithm
