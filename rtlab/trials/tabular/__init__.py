"""`data.features`: a table with a row a trial, in place of recordings.

`layout` says what each column is, and `scans` makes of each subject's rows what a recording gives.
"""
