# @package _global_
# Sensors 20:6090, Table 4: a binary network, then forests.
metric: val/r
hydra:
  sweeper:
    params:
      experiment: sensors2020
      posthoc: rf
      model: fcnn,cnn1d
      seed: 0,1,2
