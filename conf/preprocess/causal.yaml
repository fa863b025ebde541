# Removes each window's offset and trend, and uses nothing from after the stimulus.
name: causal
reference: null # average, or channels whose mean is subtracted; null: as recorded
