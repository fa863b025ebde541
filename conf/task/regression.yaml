# Predict the RT in milliseconds.
name: regression
lapse_ms: 500 # p_lapse is the probability of an RT above this
calibrate: true # fit a slope and an intercept on the validation trials
