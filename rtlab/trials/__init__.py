"""Markers to a trial table and windows; preprocessing."""
