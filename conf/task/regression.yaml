# Predict the RT in milliseconds.
name: regression
lapse_ms: 500 # the RT that p_lapse is about
calibrate: true # fit a slope and an intercept on the validation trials
