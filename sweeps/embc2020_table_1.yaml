# @package _global_
# EMBC 2020, Table I: regression. The paper does not say how it balances.
metric: val/r
hydra:
  sweeper:
    params:
      experiment: embc2020
      model: linear,ridge,svm,extra_trees,random_forest
      seed: range(10)
