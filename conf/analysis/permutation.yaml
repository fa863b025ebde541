# The whole fit again on outcomes that are shifted within recordings, as a test of the real run.
name: permutation
repeats: 99 # how many shifted runs there are
