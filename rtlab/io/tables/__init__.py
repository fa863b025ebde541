"""Delimited text, spreadsheets, JSON and MATLAB files as tables, in any dialect."""
