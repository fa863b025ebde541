"""Which channels, bands and features matter; how far ahead, and how small, an effect would show.

Each analysis is one module, from a `study.Study` to a `finding.Finding`, and `catalogue` lists
them. Those that choose among candidates fit them with `evaluator`, try sets with `search`, and
end with `conclusion`. The others repeat the whole run on a changed study.
"""
