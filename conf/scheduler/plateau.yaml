# The learning rate is cut whenever val/loss stalls.
_target_: torch.optim.lr_scheduler.ReduceLROnPlateau
factor: 0.3 # the factor by which the learning rate is multiplied
patience: 2 # the number of epochs without improvement before that
