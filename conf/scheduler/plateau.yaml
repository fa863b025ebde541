# The learning rate is cut whenever val/loss stalls.
_target_: torch.optim.lr_scheduler.ReduceLROnPlateau
factor: 0.3 # what is left of it
patience: 2 # in epochs
