"""A fitted model with all that it needs: fit, predict, save and load."""
