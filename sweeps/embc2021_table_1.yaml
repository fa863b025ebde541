# @package _global_
# EMBC 2021, Table I: its own row, the 3D CNN. The others are quoted from the earlier papers.
metric: val/r
hydra:
  sweeper:
    params:
      experiment: embc2021
      seed: 0,1,2
