# @package _global_
# The regression models on people they were not trained on.
metric: val/r_partial
hydra:
  sweeper:
    params:
      split: subject
      model: ensemble,spatial,riemann,eegnet,cnn3d,cnn1d,fcnn,random_forest,ridge
      seed: 0,1,2
