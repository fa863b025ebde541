"""`analysis=permutation`: the whole fit again, on outcomes that are shifted within recordings.

The tests of a run keep its models fixed, and allow for cross-validation by a formula. This test
needs no formula. Within each recording, the windows are shifted in a circle against their trials,
which is the same as shifting the RTs together with their confounds. Each series keeps its drift
and its autocorrelation. Scaling, fitting, early stopping and calibration are all repeated.
"""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from rtlab.analysis.finding import Finding
from rtlab.analysis.study import Study
from rtlab.evaluation.adjustment import Adjustment
from rtlab.evaluation.confounds import SINGLE_TRIALS, SLOW_STATE
from rtlab.evaluation.effect import SIGNIFICANCE_LEVEL, mean_r
from rtlab.evaluation.verdict import Verdict, no_verdict
from rtlab.evaluation.wording import number, p_in_words
from rtlab.runtime import console
from rtlab.runtime.parallel import spread

_EFFECTS = {"r_partial": SINGLE_TRIALS, "r_state": SLOW_STATE}
# A shift leaves at least this share of a recording between a window and its own trial, so that a
# slow effect does not last into the null.
_LEAST_SHIFT_SHARE = 0.1


def permutation(study: Study) -> Finding:
    """Make the real run, and set its effects against those of `analysis.repeats` shifted runs."""
    with console.progress("The real run", None):
        real = study.run()
    scope = f"{study.settings.title} ({study.split_in_words})"
    if no_verdict(real.assessment):
        return Finding(pd.DataFrame(columns=["name"]), real.verdict, real.metrics, scope)

    repeats = range(1, study.settings.analysis.repeats + 1)
    null = pd.DataFrame(spread(partial(_shifted_run, study), repeats, "Shifted runs"))
    table = pd.DataFrame(
        [_row(name, real.metrics[f"test/{name}"], null[name]) for name in _EFFECTS]
    )
    p_value, p_state = table["p_value"]
    if not real.assessment.protocol.can_test_slow_state:
        p_state = table.loc[1, "p_value"] = np.nan

    verdict = _verdict(real.verdict, table, len(null))
    metrics = real.metrics | {
        "permutation/p_value": p_value,
        "permutation/p_state": p_state,
        "permutation/null_mean": table["null_mean"][0],
        "permutation/null_sd": table["null_sd"][0],
        "permutation/repeats": len(null),
        "verdict/eeg_predicts": verdict.as_number,
    }
    scope = f"{len(null)} shifted runs of {scope}"
    return Finding(table, verdict, metrics, scope, real.assessment.steps, steps=null)


def shifted_rows(table: pd.DataFrame, rng: np.random.Generator) -> np.ndarray:
    """For each row of the trials' table, the row whose window it gets. Only kept trials move."""
    source_rows = np.arange(len(table))
    kept_rows = np.flatnonzero(table["dropped"] == "")
    recordings = table["scan"].to_numpy()[kept_rows]
    for recording in np.unique(recordings):
        rows = kept_rows[recordings == recording]
        least_shift = int(np.ceil(_LEAST_SHIFT_SHARE * len(rows)))
        shift = rng.integers(least_shift, max(len(rows) - least_shift, least_shift), endpoint=True)
        source_rows[rows] = np.roll(rows, shift)
    return source_rows


def _shifted_run(study: Study, repeat: int) -> dict[str, float]:
    rng = np.random.default_rng([study.settings.seed, repeat])
    shifted = study.with_windows_of(shifted_rows(study.dataset.table, rng))
    frame = pd.concat([fold.frame for fold in shifted.predict_test_trials()]).sort_index()
    effects = {name: mean_r(Adjustment.of(frame, steps)) for name, steps in _EFFECTS.items()}
    return {"repeat": repeat, **effects}


def _row(name: str, observed: float, null: pd.Series) -> dict[str, object]:
    """The real run counts as one draw (Phipson and Smyth, 2010)."""
    return {
        "name": name,
        "observed": observed,
        "null_mean": null.mean(),
        "null_sd": null.std(),
        "null_95th_percentile": null.quantile(1 - SIGNIFICANCE_LEVEL),
        "p_value": (1 + (null >= observed).sum()) / (1 + len(null)),
    }


def _verdict(of_run: Verdict, table: pd.DataFrame, repeats: int) -> Verdict:
    """The run's own verdict. The permutations can take a yes away, and never give one."""
    single_trials, slow_state = table.to_dict("records")
    p = single_trials["p_value"]
    finding = (
        f"Refitted {repeats} times on outcomes that were shifted within recordings, the model "
        f"reached r = {number(single_trials['null_mean'])} on average "
        f"(SD {number(single_trials['null_sd'])}), against {number(single_trials['observed'])} in "
        f"the real run: {p_in_words(p)}. With slow changes left in, "
        f"{p_in_words(slow_state['p_value'])}."
    )
    least_p = 1 / (1 + repeats)
    if least_p >= SIGNIFICANCE_LEVEL:
        finding += (
            f" With so few repeats p is never under {least_p:.2f}; analysis.repeats=99 can decide."
        )
    verdict = replace(of_run, findings=[finding, *of_run.findings])
    if of_run.tone == "yes" and p >= SIGNIFICANCE_LEVEL and p > least_p:
        headline = "No clear evidence: runs on shifted outcomes do as well too often."
        return replace(verdict, headline=headline, tone="no")
    return verdict
