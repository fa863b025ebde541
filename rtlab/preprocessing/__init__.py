"""Cleaning steps, which turn recorded samples into the window that is represented."""
