"""Why trials are dropped, counted and put into words."""

from collections.abc import Mapping
from enum import StrEnum

import numpy as np
import pandas as pd

from rtlab.errors import listing


class Reason(StrEnum):
    """The values of the `dropped` column, which are public. docs/your-data.md explains each."""

    FILTERED_OUT = "filtered out"
    NO_RESPONSE = "no response"
    TOO_FAST = "too fast"
    TOO_SLOW = "too slow"
    NO_START = "no start marker"
    SHORT_WAIT = "short wait"
    LONG_WAIT = "long wait"
    OUTSIDE = "window outside recording"
    GAP = "gap or bad segment"
    MISSING_SAMPLES = "missing samples"
    MISSING_FEATURES = "missing features"
    AMPLITUDE = "amplitude"
    FLAT = "flat signal"


def first_reason(applies: Mapping[Reason, np.ndarray]) -> np.ndarray:
    """For each trial the first reason that applies to it, or "" if none does."""
    return np.select(list(applies.values()), [reason.value for reason in applies], "")


def either_reason(first: np.ndarray | pd.Series, second: np.ndarray) -> np.ndarray:
    """For each trial its `first` reason, or where it has none its `second`."""
    return np.where(first != "", first, second)


def count_reasons(dropped: pd.Series) -> dict[str, int]:
    """How many trials each reason in a `dropped` column costs, the commonest first."""
    return {str(reason): int(count) for reason, count in dropped.value_counts().items() if reason}


def reasons_in_words(dropped: pd.Series) -> str:
    """Such as "1,200 no response, 3 too fast", or "none"."""
    return listing(f"{count:,} {reason}" for reason, count in count_reasons(dropped).items())
