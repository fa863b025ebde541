# Test on each person's last trials.
name: chronological
folds: 1 # more cross-validate, each later in time
test_fraction: 0.2 # of each person's trials, with one fold
val_fraction: 0.2 # of the rest
test: null # rules that name the test trials, such as session=2 or subject=01|02
seed: null # fixes the split while `seed` varies; null: `seed`
