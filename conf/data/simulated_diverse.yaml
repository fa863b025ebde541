# Other simulated people, who differ more from each other. sweeps/benchmark.yaml uses them.
simulate:
  diversity: 2.0
  seed: 2
