# The covariance of the channels in delta, theta, alpha and beta.
name: covariance
slow_potentials: false # true: also keep the window's slow course
window_end: false # true: also give each channel's power in the window's last 0.25 s
regions: null # a cap of more channels is averaged into this many regions; null: never
