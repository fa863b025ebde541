# Predict whether a trial will be missed or too slow.
name: lapse
lapse_ms: 500 # a trial without a response by this time is a lapse
lapse_if: null # rules that define the lapses instead, such as detected=0
calibrate: true # calibrate the predictions on the validation trials
