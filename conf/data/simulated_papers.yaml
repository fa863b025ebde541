# A simulated cohort of the papers' size: about 30 minutes a subject, and 6 GB in the cache.
simulate:
  subjects: 48
  trials: 320
  sfreq_hz: 1000
