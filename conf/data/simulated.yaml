# The cohort that stands in without data.path. default.yaml has the settings for recordings.
simulate:
  subjects: 20 # the number of simulated people
  trials: 120 # the number of trials in each session
  sfreq_hz: 250 # the sampling rate
  effect: 1.0 # the size of the simulated effect; 0 for none
  region: [CP3, P3] # the channels that carry the effect
  bands: [theta, alpha] # the bands that carry it: delta, theta, alpha or beta
  diversity: 1.0 # how much the subjects differ
  seed: 0 # the random seed of the cohort
  groups: 1 # subjects are assigned in turn to groups A, B and so on
  sessions: 1 # the number of sessions of each subject
  group_effects: null # a factor on the effect for each group, such as [1, 0]
  session_effects: null # a factor on the effect for each session
