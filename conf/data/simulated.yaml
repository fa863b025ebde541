# The cohort that stands in without data.path. default.yaml has the settings for recordings.
simulate:
  subjects: 20 # how many people
  trials: 120 # of each
  sfreq_hz: 250 # the sampling rate
  effect: 1.0 # the size of the planted effect; 0 for none
  region: [CP3, P3] # the channels that carry it
  bands: [theta, alpha] # its rhythms, of delta, theta, alpha and beta
  diversity: 1.0 # how much the subjects differ
  seed: 0 # which cohort
  groups: 1 # subjects are assigned in turn to groups A, B and so on
  sessions: 1 # of each subject
  group_effects: null # a factor on the effect for each group, such as [1, 0]
  session_effects: null # the same for each session
