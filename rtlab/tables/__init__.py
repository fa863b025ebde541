"""Delimited text and spreadsheets as tables, whatever their encoding and dialect."""
