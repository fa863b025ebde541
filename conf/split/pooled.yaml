# Test on trials drawn from everyone, as the papers do. Its scores are optimistic.
name: pooled
folds: 1 # more cross-validate
test_fraction: 0.2 # of all trials, with one fold
val_fraction: 0.2 # of the rest
test: null # rules that name the test trials, such as session=2 or subject=01|02
seed: null # fixes the split while `seed` varies; null: `seed`
