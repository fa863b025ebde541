"""The markers that stand for a bad segment or for a break in the recording."""

import re
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from rtlab.io.recordings.clock import Span, sample_at

# The columns of events in which such a marker may stand.
SPAN_COLUMNS = ("marker", "trial_type", "value")

_BREAK_NAME = re.compile(
    r"((bad|edge)[ _])?boundary$|new segment|edge$|-99(\.0)?$|(comment/)?dc ?correction", re.I
)
# EEGLAB puts a boundary half way between two samples, and the break is before the later one.
_BOUNDARY_SLACK_SAMPLES = 0.25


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
