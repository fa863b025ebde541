# @package _global_
# Thesis, Table 7.1, which is EMBC 2020's Table II: two classes.
metric: val/accuracy
hydra:
  sweeper:
    params:
      experiment: thesis
      task: binary
      balance: weights
      model: linear,tree,sgd,svm,random_forest
      seed: range(10)
