"""Fitting a fold and cross-validating: the path that runs, sweeps and analyses all take."""
