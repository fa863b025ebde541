"""Propose the start, the stimulus and the response from the order and timing of markers."""
