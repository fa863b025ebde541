"""A recording's one clock: sample k was taken k / sfreq seconds after the first."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import overload

import numpy as np

MS_PER_S = 1000


@overload
def sample_at(time_s: float, sfreq: float) -> int: ...
@overload
def sample_at(time_s: np.ndarray, sfreq: float) -> np.ndarray: ...
def sample_at(time_s: float | np.ndarray, sfreq: float) -> int | np.ndarray:
    """The sample nearest to a time, or the nearest number of samples to a duration.

    A tie goes to the even one. Every stimulus and window is placed by this rule; a break or a
    bad segment begins on the first sample that is not before it (see `spans.py`).
    """
    samples = np.round(time_s * sfreq).astype(np.int64)
    return samples if isinstance(time_s, np.ndarray) else int(samples)


@dataclass(frozen=True)
class Span:
    """Samples that no window may touch, from `start` up to but without `stop`.

    A span of no length lies between two samples, just before `start`.
    """

    start: int
    stop: int
    is_break: bool = False  # an unknown time passed here; in any other span the clock ran on

    @classmethod
    def break_before(cls, sample: int) -> "Span":
        """A break between a sample and the one before it."""
        return cls(sample, sample, is_break=True)


def break_samples(spans: Sequence[Span]) -> np.ndarray:
    """The sample at which each break starts, sorted."""
    return np.sort([span.start for span in spans if span.is_break])
