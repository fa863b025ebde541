"""Propose the markers, the log and the column of RTs from the order and timing of events."""
