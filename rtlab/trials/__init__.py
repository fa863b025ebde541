"""From recordings, epochs or a table's rows to trials, with their windows and metadata.

`sources` has the protocol that covers all three. For one recording, `markers` finds the events that
the user named, `timing` computes each stimulus's RT and foreperiod, `stimuli` adds what a log says,
and `scan` caches that. For a cohort, `windows` places each window, `trials` joins everything into
the table that `columns` declares, and `validation` says what keeps it from being trained on.
"""
