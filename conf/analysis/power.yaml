# How small an effect the run could show: the run again, on injected effects.
name: power
repeats: 10 # how many effects of each size are injected
