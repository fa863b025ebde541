# The model's own output is the prediction.
name: none
