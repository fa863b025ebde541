# Removes each window's offset and trend, and uses nothing from after the stimulus.
name: causal
reference: null # average, laplacian, or channels whose mean is subtracted; null: as recorded
highpass_hz: null # the edge of a filter of each window
lowpass_hz: null # likewise
notch_hz: null # mains frequencies to remove, with their harmonics
interpolation: nearest # of missing and marked channels; spline: by spherical splines
repair_channels: false # find bad channels, and interpolate them
regress_eog: false # regress out the EOG channels, where there are any
repair_transients: false # remove blinks, eye movements, pops and bursts
