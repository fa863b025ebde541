"""Typed settings and their checks. Loads no heavy library."""
