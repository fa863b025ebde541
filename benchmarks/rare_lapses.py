"""How often `p_value` falls under 0.05 for rare, clustered lapses that nothing foretells.

Run as `python -m benchmarks.rare_lapses [TABLES]`. The tables are simulated. A slow state of each
person brings lapses in runs. The score is a skewed, autocorrelated probability that knows nothing
of that state, but may echo the lapses that have been: the last one, or several.
"""

import sys
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import signal, special, stats

from rtlab.evaluation.adjustment import Adjustment
from rtlab.evaluation.assessment import MIN_VERDICT_LAPSES
from rtlab.evaluation.confounds import SINGLE_TRIALS
from rtlab.evaluation.effect import SIGNIFICANCE_LEVEL, estimate
from rtlab.evaluation.frames import scored_frame
from rtlab.tasks.lapse import Lapse

TABLES = 1000
STATE_MEMORY = 0.9  # the correlation of neighbouring trials' states
SCORE_MEMORY = 0.6
STATE_SHARE = 0.7  # of the variance of what brings a lapse


@dataclass(frozen=True)
class Design:
    """A cohort's size, its share of lapses, and how much of an echo lasts to the next trial."""

    people: int
    trials: int
    lapse_share: float
    echo_memory: float | None = None  # None: no echo


DESIGNS = (
    Design(8, 150, 0.02),
    Design(8, 150, 0.10),
    Design(2, 300, 0.03),
    Design(8, 150, 0.05, echo_memory=0.0),
    Design(8, 150, 0.05, echo_memory=0.6),
    Design(8, 150, 0.05, echo_memory=0.9),
    Design(8, 150, 0.20, echo_memory=0.6),
)


def drifting(rng: np.random.Generator, count: int, memory: float) -> np.ndarray:
    """An autoregressive series of unit variance."""
    steps = rng.standard_normal(count) * np.sqrt(1 - memory**2)
    steps[0] = rng.standard_normal()
    return signal.lfilter([1], [1, -memory], steps)


def person(rng: np.random.Generator, subject: int, design: Design) -> pd.DataFrame:
    """One recording's trials, with an `eeg_score`."""
    count = design.trials
    pressure = np.sqrt(STATE_SHARE) * drifting(rng, count, STATE_MEMORY)
    pressure += np.sqrt(1 - STATE_SHARE) * rng.standard_normal(count)
    is_lapse = pressure > stats.norm.isf(design.lapse_share)
    follows_lapse = np.concatenate([[False], is_lapse[:-1]])

    log_odds = rng.normal(-3, 0.5) + drifting(rng, count, SCORE_MEMORY)
    if design.echo_memory is not None:
        log_odds += signal.lfilter([1], [1, -design.echo_memory], follows_lapse)
    columns = {
        "subject": subject,
        "recording": subject,
        "scan": subject,
        "onset_s": np.arange(count, dtype=float),
        "wait_s": rng.uniform(1, 3, count),
        "rt_ms": np.nan,
        "since_stimulus_s": np.nan,
        "since_press_s": np.nan,
        "starts_block": False,
        "lapse": is_lapse.astype(float),
        "previous_outcome": follows_lapse,
        "eeg_score": special.expit(log_odds),
    }
    return pd.DataFrame(columns)


def p_of_table(seed: int, design: Design) -> float:
    """NaN if the lapses are too few for a verdict."""
    rng = np.random.default_rng(seed)
    people = [person(rng, subject, design) for subject in range(design.people)]
    table = pd.concat(people, ignore_index=True)
    if table["lapse"].sum() < MIN_VERDICT_LAPSES:
        return np.nan
    scores = table[["eeg_score"]]
    frame = scored_frame(table.drop(columns="eeg_score"), scores, Lapse("lapse"), (100, 1000))
    return estimate(Adjustment.of(frame, SINGLE_TRIALS)).p


def main() -> None:
    """Print a Markdown table."""
    tables = int(sys.argv[1]) if sys.argv[1:] else TABLES
    print("| People × trials | Lapses | Echo | Tables | Share |\n|---|---|---|---|---|")
    for design in DESIGNS:
        p = pd.Series([p_of_table(seed, design) for seed in range(tables)]).dropna()
        print(
            f"| {design.people} × {design.trials} | {design.lapse_share:.0%} "
            f"| {design.echo_memory} | {len(p)} | {(p < SIGNIFICANCE_LEVEL).mean():.1%} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
