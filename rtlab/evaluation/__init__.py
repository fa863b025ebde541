"""Metrics, no-EEG baselines and statistics, all on a table of predictions."""
