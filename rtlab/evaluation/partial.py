"""Another name for `rtlab.evaluation.holm`."""

from rtlab.evaluation.holm import holm

__all__ = ["holm"]
