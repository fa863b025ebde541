# Test on people who were not trained on.
name: subject
folds: 1 # more cross-validate; all leaves one subject out
test_fraction: 0.2 # of the subjects, with one fold
val_fraction: 0.2 # of the rest
test: null # rules that name the test trials, such as session=2 or subject=01|02
seed: null # fixes the split while `seed` varies; null: `seed`
