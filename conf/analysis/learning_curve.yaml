# The test score against the number of training people and trials, on the same test trials.
name: learning_curve
repeats: 3 # the number of random subsets of each size
