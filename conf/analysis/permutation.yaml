# A permutation test: the whole fit is repeated on outcomes that are shifted within recordings.
name: permutation
repeats: 99 # the number of permutations
