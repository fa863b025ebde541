# Lightning's callbacks, each under a name of your choice. Another file's callbacks join these.
early_stopping:
  _target_: pytorch_lightning.callbacks.EarlyStopping
  monitor: val/loss # the metric that early stopping watches, with trainer.patience
