# The model tells fast from slow, and a forest for each predicts the milliseconds.
name: rf
threshold_ms: 500 # between fast and slow
run: null # an earlier task=binary run to reuse as the classifier
n_estimators: 300 # the number of trees in each forest
min_samples_leaf: 5 # the fewest trials in a leaf
max_features: sqrt # inputs tried at a split: sqrt, log2 or a share
max_depth: null # of a tree; null: no limit
estimator: {} # posthoc.estimator._target_=CLASS puts any scikit-learn regressor in their place
