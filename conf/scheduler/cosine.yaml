# The learning rate falls to zero along half a cosine.
_target_: torch.optim.lr_scheduler.CosineAnnealingLR
T_max: ${trainer.max_epochs} # in epochs
