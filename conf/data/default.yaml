# The data settings that every preset starts from. docs/your-data.md explains them.

# The files
path: null # a file, a folder, a glob or a BIDS root; null: the simulated cohort
source: null # where a preset's recordings can be downloaded
bids_task: null # the task to read from a BIDS dataset, or several as A|B
subject_pattern: null # a regular expression that finds the subject in a recording's name
skip_broken: false # go on without the files that cannot be read
log: null # the behavioural log of each recording, as a file, a folder or a glob
markers: null # a table of event onsets that replaces each recording's own markers
participants: null # a table with one row per subject; null: participants.tsv or .csv in data.path

# What a file may leave unstated
sfreq_hz: null # the sampling rate of a CSV or XDF signal
signal_unit: auto # the unit of the signal: V, mV or uV
stim_channel: null # the trigger channel or photodiode
stim_mask: null # the bits of that channel to keep
stream: null # the name of the EEG's stream in an XDF file

# The markers of a trial: each a name, a pattern or a list
start: null # the marker that begins the foreperiod, such as a cue
stimulus: null # the marker of the stimulus
response: null # the marker of the response
stimulus_delay_ms: 0 # the delay from the marker to the stimulus itself

# The columns of a log or of the events
rt_column: null # the column that holds the RTs, by its name or its number from 1
rt_unit: auto # the unit of that column: s, ms, 0.1ms or us
log_rows: null # rules for which rows of the log are trials
log_align: exact # `start` or `end`: the end at which log and stimuli agree, if their numbers differ
filter: null # rules for which trials to keep, such as correct=1
covariates: null # further confounds to regress out of r_partial, as column names
extra_features: null # columns or channels that predict beside the EEG, such as pupil size
features: null # the feature columns of a table with one row per trial, in place of a signal

# The trials and their windows
exclude: null # recordings or subjects to leave out, such as [sub-03,*pilot*]
channels: null # the channels that the model reads; null: the EEG channels that most recordings have
bad_channels: null # channels to interpolate: T7 everywhere, or sub-03:T7 in one recording or subject
rt_min_ms: null # faster trials are dropped, and predictions are clipped here; null: 100
rt_max_ms: null # the same for slower trials; null: 1000. Limits that are left null may drop at most 20% of the answered trials
window_s: auto # the length of the window; `wait` takes each trial's whole foreperiod
lead_s: 0 # the time from the window's end to the stimulus
reject_uv: null # drop a window whose peak-to-peak amplitude is larger than this
