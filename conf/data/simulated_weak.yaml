# Other simulated people, in whom the effect is half as large. sweeps/benchmark.yaml uses them.
simulate:
  effect: 0.5
  seed: 1
