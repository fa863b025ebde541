"""Metrics, baselines without EEG, and the verdict, all from a table of predictions.

In the order of a run:

- `frames`: the table of predictions, and its columns.
- `baselines`: what is predicted for the same trials without EEG.
- `metrics`: every metric of a table, with formulas in `regression`, `classification`, `r_partial`.
- `p_value`: the test of `r_partial` against chance.
- `bootstrap`: the 95% intervals.
- `ladder`, `people` and `suspects`: what else may explain an effect, and whether people share it.
- `assessment`: all of these for a model and its baselines.
- `verdict`, `sentences` and `cautions`: the assessment in words.

`scorer` takes a command through these steps. `comparison` ranks many finished runs, and `relation`
and `contrast` describe the EEG itself for the report.
"""
