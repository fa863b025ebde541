"""Metrics, baselines without EEG, and the verdict, all from a table of predictions.

In the order of a run:

- `frames`: the table of predictions, and its columns. `external` checks one made elsewhere.
- `baselines`: what is predicted for the same trials without EEG.
- `metrics` and `bootstrap`: the unadjusted scores, and their 95% intervals.
- `confounds` and `adjustment`: what is regressed out, and how.
- `effect`: the rank-based partial correlation, with its interval and its two tests.
- `time_scales`: that effect in single trials and in slow changes, and what else may explain it.
- `assessment`: all of these for a model and its baselines.
- `verdict`, `sentences` and `cautions`: the assessment in words.

`scorer` takes a command through these steps. `comparison` ranks many finished runs, and `relation`
describes the EEG itself for the report.
"""
