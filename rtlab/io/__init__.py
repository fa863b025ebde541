"""Readers of tables, of recordings and of the logs of experiment programs."""
