"""A module for each experiment program whose log is no plain table, or has facts of its own."""
