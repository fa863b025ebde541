# The model tells fast from slow, and a forest for each predicts the milliseconds.
name: rf
threshold_ms: 500 # between fast and slow
run: null # an earlier task=binary run to reuse as the classifier
