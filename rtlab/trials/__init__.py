"""Markers to trials and windows; preprocessing.

One recording's way: `markers` finds the events that the user named, `timing` computes each
stimulus's RT and wait, `stimuli` adds what a log says, and `scan` caches that. For a whole cohort,
`windows` places each window and `trials` joins everything into the table that `columns` declares.
"""
