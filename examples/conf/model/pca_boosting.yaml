# @package _global_
# A scikit-learn Pipeline: rtlab train --config-dir examples/conf model=pca_boosting
defaults:
  - sklearn

model:
  name: pca_boosting
  estimator:
    _target_: sklearn.pipeline.make_pipeline
    _args_:
      - _target_: sklearn.decomposition.PCA
        n_components: 20
      - _target_: sklearn.ensemble.HistGradientBoostingRegressor
        max_depth: 3
