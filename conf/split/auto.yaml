# split=subject from 5 subjects up, else split=chronological.
# Under personalize=fit it is chronological. That and contrast= also turn one fold into five.
name: auto
folds: 1 # more cross-validate; all leaves one subject out
test_fraction: 0.2 # of the subjects or trials, with one fold
val_fraction: 0.2 # of the rest
test: null # rules that name the test trials, such as session=2 or subject=01|02
seed: null # fixes the split while `seed` varies; null: `seed`
