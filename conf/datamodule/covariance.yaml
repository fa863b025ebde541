name: covariance
