# The covariance of the channels in delta, theta, alpha and beta. It has no settings.
name: covariance
