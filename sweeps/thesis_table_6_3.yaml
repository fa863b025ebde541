# @package _global_
# Thesis, Table 6.3: regression on thinned RTs.
metric: val/r
hydra:
  sweeper:
    params:
      experiment: thesis
      balance: all
      model: linear,ridge,svm,extra_trees,random_forest
      seed: range(10)
