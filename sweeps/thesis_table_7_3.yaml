# @package _global_
# Thesis, Table 7.3, which is EMBC 2020's Table IV: the extremes.
metric: val/accuracy
hydra:
  sweeper:
    params:
      experiment: thesis
      task: extremes
      balance: weights
      model: linear,tree,sgd,svm,random_forest
      seed: range(10)
