# Removes each window's offset and trend, and uses nothing from after the stimulus.
name: causal
reference: null # `average`, `laplacian`, or channels whose mean is subtracted; null: as recorded
highpass_hz: null # the cutoff of a Butterworth high-pass filter of each window
lowpass_hz: null # the cutoff of a Butterworth low-pass filter of each window
notch_hz: null # line frequencies to remove, with their harmonics
interpolation: nearest # how bad and missing channels are interpolated: `nearest` or `spline`
repair_channels: false # find bad channels, and interpolate them
regress_eog: false # regress out the EOG channels, where there are any
repair_transients: false # remove blinks, eye movements, pops and bursts
