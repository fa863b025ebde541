# @package _global_
# Sensors 20:6090, Table 2: the networks on two classes.
metric: val/accuracy
hydra:
  sweeper:
    params:
      experiment: sensors2020
      task: binary
      model: fcnn,cnn1d
      seed: 0,1,2
