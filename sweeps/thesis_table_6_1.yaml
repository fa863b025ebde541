# @package _global_
# Thesis, Table 6.1: regression on all trials.
metric: val/r
hydra:
  sweeper:
    params:
      experiment: thesis
      model: linear,ridge,svm,extra_trees,random_forest
      seed: range(10)
