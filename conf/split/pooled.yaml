# Test on trials drawn from everyone, as the papers do. It flatters a model.
name: pooled
folds: 1 # more cross-validate
test_fraction: 0.2 # of all trials, with one fold
val_fraction: 0.2 # of the rest
