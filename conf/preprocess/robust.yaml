# Causal cleaning for EEG as it was recorded: see docs/preprocessing.md.
defaults:
  - causal
  - _self_

name: robust
reference: average
notch_hz: [50, 60]
interpolation: spline
repair_channels: true
regress_eog: true
repair_transients: true
