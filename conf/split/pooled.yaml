# Test on trials drawn from everyone, as the papers do. Its scores have an optimistic bias.
name: pooled
folds: 1 # the number of cross-validation folds
test_fraction: 0.2 # the fraction of all trials that is tested, with one fold
val_fraction: 0.2 # the fraction of the remaining subjects or trials that is held out for validation
test: null # rules that name the test trials, such as session=2 or subject=01|02
seed: null # the seed of the split alone; null: the run's seed
