"""Which channels, bands and features matter, and how subjects differ.

Each analysis is one module, and returns a `finding.Finding`. `catalogue` lists those that choose
among candidates. They fit their candidates on a `bench`, try sets of them with `search`, and end
with `conclusion`.
"""
