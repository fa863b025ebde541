# The covariance of the channels in delta, theta, alpha and beta.
name: covariance
slow_potentials: false # true: also keep the window's slow course
