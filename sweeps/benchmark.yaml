# @package _global_
# The built-in models on several datasets, with five folds and three seeds.
# These cohorts are simulated. For real ones give data=NAME,NAME: see docs/comparing.md.
metric: val/r_partial
hydra:
  sweeper:
    params:
      data: simulated,simulated_weak,simulated_diverse
      model: ensemble,spatial,riemann,eegnet,cnn3d,cnn1d,fcnn,random_forest,ridge
      split.folds: 5
      seed: 0,1,2
