# The model classifies trials as fast or slow, and a random forest for each class predicts the RT.
name: rf
threshold_ms: 500 # the RT that divides fast from slow trials
run: null # an earlier task=binary run to reuse as the classifier
n_estimators: 300 # the number of trees in each forest
min_samples_leaf: 5 # the minimum number of trials in a leaf
max_features: sqrt # the inputs that are tried at each split: sqrt, log2 or a fraction
max_depth: null # the maximum depth of a tree; null: no limit
estimator: {} # a scikit-learn regressor in place of the forests, as posthoc.estimator._target_=CLASS
