"""Recordings that hold the same trials. A model that has learned one copy recalls the other.

Each trial has two numbers: its amplitude and its RT. Their rise and fall from trial to trial
outlasts a change of format, unit or rate, and no two real recordings share it. So stretches of
neighbouring trials are compared by Spearman's correlation, wherever in a recording they lie.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

# The changes from trial to trial in a stretch. A copy of fewer trials is not found.
STRETCH_CHANGES = 24

# Unrelated stretches are this alike less than once in a million million comparisons.
_SAME_STRETCH_RHO = 0.98

# A filtered or re-referenced copy has the same RTs, but its amplitudes are only alike. Unless their
# correlation is this many standard errors, the recordings may share no more than a log.
_SAME_SIGNAL_Z = 4

# A stretch is compared only with the first one that begins with so many changes in the same order
# of size. That keeps the time linear in the number of trials.
_PATTERN_CHANGES = 10


@dataclass(frozen=True)
class Copy:
    """Two recordings, by name, that share trials. They are one if it repeats itself."""

    original: str
    repeat: str


def find_copies(table: pd.DataFrame) -> list[Copy]:
    """The copies in a table of trials whose `ptp_uv` has been measured."""
    usable = table[table["unusable"] == ""]
    if len(usable) <= STRETCH_CHANGES:
        return []

    recordings = usable["recording"].to_numpy()
    in_one_recording = recordings[:-STRETCH_CHANGES] == recordings[STRETCH_CHANGES:]
    starts = np.flatnonzero(in_one_recording)
    amplitudes = _stretches(usable["ptp_uv"])[starts]
    rts = _stretches(usable["rt_ms"].fillna(0))[starts]

    earlier, later = np.hstack([_same_stretches(amplitudes), _same_stretches(rts)])
    matches = pd.DataFrame(
        {
            "original": recordings[starts[earlier]],
            "repeat": recordings[starts[later]],
            "lag": starts[later] - starts[earlier],
            "amplitude_rho": _spearman(amplitudes[earlier], amplitudes[later]),
        }
    )
    overlaps = matches.groupby(["original", "repeat", "lag"])["amplitude_rho"]
    amplitude_z = overlaps.mean() * np.sqrt(overlaps.size() + STRETCH_CHANGES)
    pairs = amplitude_z.index[amplitude_z > _SAME_SIGNAL_Z].droplevel("lag").unique()
    return [Copy(original, repeat) for original, repeat in pairs]


def _stretches(values: pd.Series) -> np.ndarray:
    """(stretches, changes). Changes, since two drifts would be alike in the values themselves."""
    return sliding_window_view(np.diff(values.to_numpy(np.float32)), STRETCH_CHANGES)


def _same_stretches(stretches: np.ndarray) -> np.ndarray:
    """(2, matches): the numbers of an earlier stretch, and of a later one that repeats it."""
    order = np.argsort(stretches[:, :_PATTERN_CHANGES], axis=1, kind="stable")
    patterns = order @ _PATTERN_CHANGES ** np.arange(_PATTERN_CHANGES, dtype=np.int64)
    _, first_with_pattern, pattern_numbers = np.unique(
        patterns, return_index=True, return_inverse=True
    )
    earlier = first_with_pattern[pattern_numbers]
    later = np.arange(len(stretches))

    candidates = np.array([earlier, later])[:, later != earlier]
    rho = _spearman(stretches[candidates[0]], stretches[candidates[1]])
    return candidates[:, rho >= _SAME_STRETCH_RHO]


def _spearman(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """(rows,): the rank correlation of each pair of rows.

    It is not corrected for ties, so that stretches with few distinct values are never alike.
    """
    untied_ranks = _centred_ranks(np.arange(STRETCH_CHANGES)[np.newaxis])
    products = _centred_ranks(first) * _centred_ranks(second)
    return products.sum(axis=1) / np.sum(untied_ranks**2)


def _centred_ranks(rows: np.ndarray) -> np.ndarray:
    return pd.DataFrame(rows).rank(axis=1).to_numpy(float) - (STRETCH_CHANGES + 1) / 2
