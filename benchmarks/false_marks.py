"""How often the report's maps mark anything, on simulated tables in which no measure is related.

Run as `python -m benchmarks.false_marks [TABLES]`. The outcome and 76 measures share a level, a
drift and the wait. Neighbouring measures are alike, and each is more like itself on the trial
before than the last is, up to a correlation of 0.9. The RT is skewed, and 15% of the trials are
lapses.
"""

import sys

import numpy as np
import pandas as pd
from scipy import ndimage, signal

from rtlab.evaluation.adjustment import Adjustment
from rtlab.evaluation.confounds import ARTEFACTS, SINGLE_TRIALS
from rtlab.evaluation.effect import SIGNIFICANCE_LEVEL
from rtlab.evaluation.relation import corrected_p_values, correlations
from rtlab.trials.artefacts import EYE_COLUMNS, MUSCLE_COLUMNS

TABLES = 1000
MEASURES = 76
MOST_AUTOCORRELATION = 0.9
LAPSE_SHARE = 0.15
# People, the trials of each, the outcome's likeness to that of the trial before, and its kind.
DESIGNS = (
    (1, 200, 0.5, "RT"),
    (10, 40, 0.5, "RT"),
    (10, 160, 0.0, "RT"),
    (10, 160, 0.8, "RT"),
    (1, 200, 0.5, "lapse"),
    (10, 160, 0.8, "lapse"),
)


def wandering(noise: np.ndarray, autocorrelation: float) -> np.ndarray:
    """A first-order autoregressive series of SD 1, from (trials,) of white noise."""
    series = signal.lfilter([1], [1, -autocorrelation], noise)
    return series / series.std()


def person(
    rng: np.random.Generator, subject: int, trials: int, autocorrelation: float, kind: str
) -> tuple[pd.DataFrame, np.ndarray]:
    """A scored frame, and the measures: (trials, MEASURES)."""
    onset_s = np.linspace(0, 1, trials)
    wait_s = rng.uniform(1, 3, trials)
    shared = rng.normal() + rng.normal() * onset_s + rng.normal(0, 0.3) * wait_s
    own = wandering(rng.standard_normal(trials), autocorrelation)
    rt_ms = 400 + 50 * shared + 100 * np.exp(0.5 * own)

    noise = ndimage.gaussian_filter1d(rng.standard_normal((MEASURES, trials)), 1.5, axis=0)
    autocorrelations = np.linspace(0, MOST_AUTOCORRELATION, MEASURES)
    measures = np.column_stack(list(map(wandering, noise, autocorrelations)))
    columns = {
        "subject": subject,
        "recording": subject,
        "fold": 1,
        "onset_s": onset_s,
        "wait_s": wait_s,
        "rt_ms": rt_ms,
        "previous_rt_ms": np.concatenate([[np.nan], rt_ms[:-1]]),
        "previous_outcome": False,
        "eeg_score": 0.0,
    }
    if kind == "lapse":
        is_lapse = rt_ms > np.quantile(rt_ms, 1 - LAPSE_SHARE)
        columns |= {"lapse": is_lapse.astype(float), "previous_outcome": np.roll(is_lapse, 1)}
    indices = {name: rng.standard_normal(trials) for name in [*EYE_COLUMNS, *MUSCLE_COLUMNS]}
    return pd.DataFrame(columns | indices), measures + shared[:, np.newaxis]


def errors(seed: int, people: int, trials: int, autocorrelation: float, kind: str) -> list[float]:
    """Of one table: whether anything is marked, and the share of intervals that hold zero."""
    rng = np.random.default_rng([seed, people, trials])
    parts = [person(rng, subject, trials, autocorrelation, kind) for subject in range(people)]
    frame = pd.concat([frame for frame, _ in parts], ignore_index=True)
    measures = np.vstack([measures for _, measures in parts])
    adjustment = Adjustment.of(frame, (*SINGLE_TRIALS, *ARTEFACTS))
    is_marked = corrected_p_values(adjustment, measures) < SIGNIFICANCE_LEVEL
    relation = correlations(adjustment, adjustment.outcome, measures)
    holds_zero = (relation["low"] <= 0) & (relation["high"] >= 0)
    return [float(is_marked.any()), holds_zero.mean()]


def main() -> None:
    """Print a Markdown table."""
    tables = int(sys.argv[1]) if sys.argv[1:] else TABLES
    print("| People | Trials each | Autocorrelation | Outcome | Any mark | Intervals with zero |")
    print("|---|---|---|---|---|---|")
    for design in DESIGNS:
        shares = np.mean([errors(seed, *design) for seed in range(tables)], axis=0)
        cells = [*map(str, design), *(f"{share:.1%}" for share in shares)]
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
