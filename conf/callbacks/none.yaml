# Train for all of trainer.max_epochs. The best epoch is still the one that is kept.
early_stopping: null # removes that callback
