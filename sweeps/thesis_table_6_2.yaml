# @package _global_
# Thesis, Table 6.2: regression with the non-EEG inputs.
metric: val/r
hydra:
  sweeper:
    params:
      experiment: thesis
      datamodule.non_eeg: true
      model: linear,ridge,svm,extra_trees,random_forest
      seed: range(10)
