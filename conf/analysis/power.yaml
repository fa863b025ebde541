# A power analysis: the run is repeated with injected effects.
name: power
repeats: 10 # the number of injected effects of each size
