# @package _global_
# Sensors 20:6090, Table 3: the cascades on three classes.
metric: val/accuracy
hydra:
  sweeper:
    params:
      experiment: sensors2020
      model: cascade
      balance: train
      model.backbone: fcnn,cnn1d
      seed: 0,1,2
