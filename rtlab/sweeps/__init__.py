"""Sweeps: planning, resuming and launching jobs, and the search."""
