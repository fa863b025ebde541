# With no data.path, the small simulated cohort of data.simulate.
path: null
