# The data settings that every preset starts from. docs/your-data.md explains them.

# The files
path: null # a file, a folder, a glob or a BIDS root; null: the simulated cohort
source: null # where a preset's recordings can be downloaded
bids_task: null # which task of a BIDS dataset
subject_pattern: null # a regular expression that finds the subject in a recording's name
skip_broken: false # go on without the files that cannot be read
log: null # the behaviour log of each recording
markers: null # the table of onsets of each recording, in place of its own markers
participants: null # a table with a row a subject; null: participants.tsv or .csv in data.path

# What a file may not say
sfreq_hz: null # the sampling rate
signal_unit: auto # V, mV or uV
stim_channel: null # the channel that holds the markers
stim_mask: null # the bits of that channel to keep
stream: null # the name of the EEG's stream in an XDF file

# The markers of a trial: each a name, a pattern or a list
start: null # begins the foreperiod
stimulus: null # the RT runs from this
response: null # to this
stimulus_delay_ms: 0 # from the marker to the stimulus itself

# The columns of a log or of the events
rt_column: null # holds the RTs: its name, or its number from 1
rt_unit: auto # s, ms, 0.1ms or us
log_rows: null # rules for which rows of the log are trials
log_align: exact # start or end: the only end at which log and markers agree
filter: null # rules for which trials to keep, such as correct=1
covariates: null # columns to regress out of r_partial
extra_features: null # columns or channels that predict beside the EEG, such as pupil size
features: null # columns of a table with a row a trial, to use in place of a signal

# The trials and their windows
exclude: null # recordings or subjects to leave out
channels: null # null: the EEG channels that most recordings have
bad_channels: null # to interpolate: T7 everywhere, or sub-03:T7 in one recording or subject
rt_min_ms: null # the shortest RT that counts; null: 100
rt_max_ms: null # the longest; null: 1000. Left null, they may drop at most 20% of the trials
window_s: auto # how much EEG before the stimulus; wait: all since the start marker
lead_s: 0 # from the window's end to the stimulus
reject_uv: null # drop a window with a larger peak-to-peak amplitude
