"""`data.features`: a table with a row a trial, in place of recordings.

`source` finds the tables, `layout` says what each column is, `values` reads those columns, and
`scans` makes of each subject's rows what a recording gives. `cells` encodes the features.
"""
