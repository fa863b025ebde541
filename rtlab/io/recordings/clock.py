"""A recording's one clock: sample k was taken k / sfreq seconds after the first."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import overload

import numpy as np
from numpy.typing import ArrayLike

MS_PER_S = 1000

# The columns of events in which such a marker may stand.
SPAN_COLUMNS = ("marker", "trial_type", "value")

_BREAK_NAME = re.compile(
    r"((bad|edge)[ _])?boundary$|new segment|edge$|-99(\.0)?$|(comment/)?dc ?correction", re.I
)
# EEGLAB puts a boundary half way between two samples, and the break is before the later one.
_BOUNDARY_SLACK_SAMPLES = 0.25


@overload
def sample_at(time_s: float, sfreq: float) -> int: ...
@overload
def sample_at(time_s: np.ndarray, sfreq: float) -> np.ndarray: ...
def sample_at(time_s: float | np.ndarray, sfreq: float) -> int | np.ndarray:
    """The sample nearest to a time, or the nearest number of samples to a duration.

    A tie goes to the even one. Every stimulus and window is placed by this rule; a break or a
    bad segment begins on the first sample that is not before it (see `clock.py`).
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


def marked_spans(
    onsets_s: Iterable[float], durations_s: ArrayLike, names: Iterable[str], sfreq: float
) -> list[Span]:
    """The bad segments and breaks among markers.

    A boundary's duration is what was cut out of the recording, so its span has no length.
    """
    spans = []
    for onset_s, duration_s, name in zip(onsets_s, np.nan_to_num(durations_s), names, strict=True):
        start = int(np.ceil(onset_s * sfreq - _BOUNDARY_SLACK_SAMPLES))
        is_break = _BREAK_NAME.match(name) is not None
        if _is_bad_segment(name, duration_s):
            spans.append(Span(start, start + sample_at(duration_s, sfreq), is_break))
        elif is_break:
            spans.append(Span.break_before(start))
    return spans


def _is_bad_segment(name: str, duration_s: float) -> bool:
    """MNE's `BAD`; in another case only with a duration, since `bad` may name a stimulus."""
    return name.startswith("BAD") or (name.lower().startswith("bad") and duration_s > 0)
