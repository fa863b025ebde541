"""`r_partial` and its p-value: what prediction and RT share once all that needs no EEG is taken out of both."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.polynomial.legendre import legvander

SHIFTS = 9999
_LEAST_FREEDOM = 3  # trials of a recording beyond its regressors


@dataclass(frozen=True)
class Residuals:
    """One recording's trials in time order, with an orthonormal `basis` of what was regressed out."""

    rows: np.ndarray
    basis: np.ndarray
    score: np.ndarray
    rt: np.ndarray


def _curve(values: np.ndarray, degree: int) -> np.ndarray:
    known = np.isfinite(values)
    if not known.any() or np.ptp(values[known]) < 1e-9:
        return np.zeros((len(values), 0))
    values = np.where(known, values, values[known].mean())
    return legvander(2 * (values - values.min()) / np.ptp(values) - 1, degree)[:, 1:]


def _without(basis: np.ndarray, values: np.ndarray) -> np.ndarray:
    rest = values - basis @ (basis.T @ values)
    return rest if np.linalg.norm(rest) > 1e-7 * np.linalg.norm(values) else np.zeros(len(rest))


def residuals(frame: pd.DataFrame, column: str = "eeg_score") -> list[Residuals]:
    """Regress time, wait, previous RT and each fold's level out of `column` and the RT, in each recording."""
    names = ("onset_s", "wait_s", "previous_rt_ms", "fold", column, "rt_ms")
    time, wait, previous, fold, score, rt_ms = (frame[name].to_numpy(float) for name in names)
    found = []
    for rows in frame.groupby("recording", sort=False).indices.values():
        rows = rows[np.argsort(time[rows])]
        bends = min(len(rows) // 30, 2)
        design = np.column_stack([
            fold[rows, None] == np.unique(fold[rows]),
            _curve(time[rows], 1 + min(len(rows) // 15, 2) + min(len(rows) // 100, 3)),
            _curve(wait[rows], 1 + bends),
            _curve(previous[rows], 1 + bends),
        ])  # fmt: skip
        axes, sizes, _ = np.linalg.svd(design, full_matrices=False)
        basis = axes[:, sizes > 1e-8 * sizes[0]]
        if len(rows) - basis.shape[1] >= _LEAST_FREEDOM:
            found.append(
                Residuals(rows, basis, _without(basis, score[rows]), _without(basis, rt_ms[rows]))
            )
    return found


def _by_shift(part: Residuals) -> np.ndarray:
    """Σ score × RT for every circular shift of the score.

    A shifted score is no longer free of the regressors, so it is freed again and scaled back to its length.
    """
    others = np.fft.rfft(np.c_[part.rt, part.basis], axis=0)
    products = np.fft.irfft(
        others * np.fft.rfft(part.score).conj()[:, None], len(part.rows), axis=0
    )
    length = part.score @ part.score
    return products[:, 0] * np.sqrt(
        length / np.maximum(length - (products[:, 1:] ** 2).sum(1), 1e-9 * length + 1e-300)
    )


def p_value(parts: list[Residuals], mutual: float = 0.0) -> float:
    """One-sided, against shifting each recording's scores by its own random number of trials.

    `mutual` is the share of pairs of trials in which each helped to train the other's model. A chance likeness of
    such a pair counts twice in the sum, which multiplies the sum's variance by 1 + `mutual`.
    """
    if not parts:
        return np.nan
    rng, observed, null = np.random.default_rng(0), 0.0, np.zeros(SHIFTS)
    for part in parts:
        sums = _by_shift(part)
        observed += sums[0]
        null += sums[rng.integers(len(sums), size=SHIFTS)]
    null = null.mean() + (null - null.mean()) * np.sqrt(1 + mutual)
    return float((1 + np.sum(null >= observed - 1e-9 * abs(observed))) / (1 + SHIFTS))


def holm(p_values: np.ndarray) -> np.ndarray:
    """P-values adjusted for their number. NaN stays NaN and does not count."""
    order = np.argsort(p_values)[: np.isfinite(p_values).sum()]
    adjusted = np.full(len(p_values), np.nan)
    adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1)).clip(
        max=1
    )
    return adjusted
