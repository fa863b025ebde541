# Predict whether a trial will be missed or too slow.
name: lapse
lapse_ms: 500 # no response by then is a lapse
lapse_if: null # or rules that name the lapses, such as detected=0
calibrate: true # scale the probability of a lapse on the validation trials
