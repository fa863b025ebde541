"""How often each p value falls under 0.05 on simulated tables in which the brain says nothing.

Run as `python -m benchmarks.false_positives`. A table has 10 people with 60 trials each. A linear
model is fitted to noise, and so the folds of a cross-validation truly train each other.
"""

from itertools import product

import numpy as np
import pandas as pd
from scipy import signal

from rtlab.evaluation.bootstrap import draw_samples, interval
from rtlab.evaluation.p_value import SIGNIFICANCE_LEVEL, p_value
from rtlab.evaluation.people import across_people
from rtlab.evaluation.r_partial import WHOLE_LADDER, r_partial, residuals
from rtlab.trials.artefacts import EYE_COLUMNS, MUSCLE_COLUMNS

TABLES = 1000
PEOPLE = 10
TRIALS = 60
FOLDS = 5
NOISE_INPUTS = 100
VAL_FRACTION = 0.2
MISS_CHANCE = 0.15
BLOCK_TRIALS = 10


def person(rng: np.random.Generator, subject: int, has_causes: bool) -> pd.DataFrame:
    """Score and RT share a level, a drift and the wait; with causes, a cue, a block and misses."""
    onset_s = np.linspace(0, 1, TRIALS)
    wait_s = rng.uniform(1, 3, TRIALS)
    shared_ms = rng.normal(0, 80) + rng.normal(0, 80) * onset_s + rng.normal(0, 20) * wait_s
    facts: dict[str, np.ndarray] = {"previous_outcome": np.zeros(TRIALS, bool)}
    if has_causes:
        facts["previous_outcome"] = rng.random(TRIALS) < MISS_CHANCE
        facts["design:cue"] = rng.integers(2, size=TRIALS)
        facts["design:block"] = np.repeat(
            rng.integers(2, size=TRIALS // BLOCK_TRIALS), BLOCK_TRIALS
        )
        shared_ms += 60 * np.sum(list(facts.values()), axis=0)

    rt_noise, score_noise = signal.lfilter([1], [1, -0.4], rng.standard_normal((2, TRIALS)))
    rt_ms = 400 + shared_ms + 50 * np.exp(0.5 * rt_noise)
    indices = {name: rng.standard_normal(TRIALS) for name in [*EYE_COLUMNS, *MUSCLE_COLUMNS]}
    columns = {
        "subject": subject,
        "recording": subject,
        "fold": subject % FOLDS,
        "onset_s": onset_s,
        "wait_s": wait_s,
        "rt_ms": rt_ms,
        "previous_rt_ms": np.concatenate([[np.nan], rt_ms[:-1]]),
        "eeg_score": shared_ms + 20 * score_noise,
    }
    return pd.DataFrame(columns | facts | indices)


def cross_validated(rng: np.random.Generator, frame: pd.DataFrame) -> pd.DataFrame:
    """In place of the score, what a model of noise learns from the other folds' training trials."""
    inputs = rng.standard_normal((len(frame), NOISE_INPUTS))
    rt_ms = np.zeros(len(frame))
    for recording in residuals(frame):
        rt_ms[recording.rows] = recording.outcome
    score = np.zeros(len(frame))
    for fold in range(FOLDS):
        is_test = (frame["fold"] == fold).to_numpy()
        is_train = ~is_test & (rng.random(len(frame)) > VAL_FRACTION)
        score[is_test] = inputs[is_test] @ (rt_ms[is_train] @ inputs[is_train])
    return frame.assign(eeg_score=score)


def false_claims(seed: int, has_causes: bool, has_folds: bool) -> list[bool]:
    """Whether `p_value`, `p_clean` and `p_people` pass, and `r_partial`'s interval leaves out 0."""
    rng = np.random.default_rng([seed, has_causes, has_folds])
    people = [person(rng, subject, has_causes) for subject in range(PEOPLE)]
    frame = pd.concat(people, ignore_index=True)
    mutual = 0.0
    if has_folds:
        frame = cross_validated(rng, frame)
        mutual = 1 - VAL_FRACTION
    recordings = residuals(frame)
    low, high = interval(r_partial(recordings, draw_samples(frame, mutual)))
    return [
        p_value(recordings, mutual) < SIGNIFICANCE_LEVEL,
        p_value(residuals(frame, WHOLE_LADDER), mutual) < SIGNIFICANCE_LEVEL,
        across_people(frame, recordings, mutual).p < SIGNIFICANCE_LEVEL,
        not low <= 0 <= high,
    ]


def main() -> None:
    """Print a Markdown table."""
    print("| Covariates | Folds | `p_value` | `p_clean` | `p_people` | Interval leaves out 0 |")
    print("|---|---|---|---|---|---|")
    for has_causes, has_folds in product((False, True), repeat=2):
        claims = [false_claims(seed, has_causes, has_folds) for seed in range(TABLES)]
        shares = " | ".join(f"{share:.1%}" for share in np.mean(claims, axis=0))
        covariates = "cue, block, misses" if has_causes else "none"
        print(f"| {covariates} | {FOLDS if has_folds else 1} | {shares} |", flush=True)


if __name__ == "__main__":
    main()
