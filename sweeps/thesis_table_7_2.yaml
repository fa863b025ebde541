# @package _global_
# Thesis, Table 7.2, which is EMBC 2020's Table III: three classes.
metric: val/accuracy
hydra:
  sweeper:
    params:
      experiment: thesis
      task: three_class
      balance: weights
      model: linear,tree,sgd,svm,random_forest
      seed: range(10)
