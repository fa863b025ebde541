# The samples themselves, at up to 128 Hz. data.window_s sets how many.
name: waveform
slow_potentials: true # keep slow potentials, such as the CNV; false detrends each window
