# The covariance of the channels in delta, theta, alpha and beta.
name: covariance
slow_potentials: false # keep slow potentials, such as the CNV; false detrends each window
window_end: false # add each channel's power in the window's last 0.25 s to the covariances
regions: null # the number of regions into which a denser cap is averaged; null: none
