"""Checks across settings, made before any data is read.

Settings that are each valid but do not go together raise ImpossibleError, so that a sweep can
skip that job. Any other mistake raises UserError, and stops the sweep too.
"""

from rtlab.config.checks.analysis import check_analysis
from rtlab.config.checks.data import check_data, check_live, check_path
from rtlab.config.checks.training import check_representation, check_training

__all__ = [
    "check_analysis",
    "check_data",
    "check_live",
    "check_path",
    "check_representation",
    "check_training",
]
