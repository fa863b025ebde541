# @package _global_
# An Optuna search of the 3D CNN's training settings. Needs the search extra.
metric: val/r_partial
search:
  trials: 20
hydra:
  sweeper:
    params:
      model: cnn3d
      model.lr: tag(log, interval(0.00003, 0.003))
      model.weight_decay: tag(log, interval(0.0001, 1.0))
      model.dropout: interval(0.0, 0.6)
      trainer.batch_size: 32,64,128
