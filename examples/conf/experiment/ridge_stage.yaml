# @package _global_
# Another regressor in the post-hoc stage: rtlab train --config-dir examples/conf experiment=ridge_stage
defaults:
  - override /model: fcnn
  - override /posthoc: rf

posthoc:
  threshold_ms: 450
  estimator:
    _target_: sklearn.linear_model.Ridge
    alpha: 1000
