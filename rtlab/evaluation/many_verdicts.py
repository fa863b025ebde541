"""The verdicts of many runs, corrected for their number.

Of twenty settings that predict nothing, one is expected to say yes by chance. So the settings of
a comparison are one family of tests:

1. A run's p value is the largest of `test/p_value`, `test/p_clean` and `test/p_people`, as a yes
   needs all. Runs of the first version of the statistics did not need the last.
2. Seeds of one setting share their data. They count as one test, and more of them are not more
   evidence. Of k seeds, the j-th smallest p value is multiplied by k / j, where j is the smallest
   majority. This is Rüger's rule, which holds however the seeds depend on each other.
3. Holm's method corrects these for the number of settings.
"""

import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from rtlab.errors import counted, listing
from rtlab.evaluation.effect import NULL_DRAWS, SIGNIFICANCE_LEVEL
from rtlab.evaluation.holm import holm

_VERDICT = "verdict/eeg_predicts"
_P_VALUES = ["test/p_value", "test/p_clean", "test/p_people"]
_RUN_METRICS = ["test/r_clean", *_P_VALUES, _VERDICT]
VERDICT_COLUMNS = [*_RUN_METRICS, "p_corrected", "verdict_corrected"]

VERSION_METRIC = "statistics/version"  # the first version stored none
LEAST_P_METRIC = "least_p"  # see `least_p`

# The metrics of each seed of one setting.
Seeds = Sequence[Mapping[str, float]]


def least_p(trials_by_recording: Iterable[int] | None = None) -> float:
    """The least p value of the shift test: that of the one combination of shifts that is none."""
    combinations = math.inf if trials_by_recording is None else math.prod(trials_by_recording)
    return max(1 / combinations, 1 / (1 + NULL_DRAWS))


def corrected_verdicts(settings: Sequence[Seeds]) -> pd.DataFrame:
    """A row a setting, with VERDICT_COLUMNS.

    A p value is the median over the seeds, and another metric their mean. `verdict_corrected` is
    "yes", "no" or "no verdict". Runs that were stored without a verdict count as tests too.
    """
    runs = pd.DataFrame([metrics for seeds in settings for metrics in seeds])
    runs = runs.reindex(columns=[*_RUN_METRICS, VERSION_METRIC, LEAST_P_METRIC]).astype(float)
    needed = runs[_P_VALUES].copy()
    needed.loc[runs[VERSION_METRIC].isna(), "test/p_people"] = np.nan
    runs["p"] = needed.max(axis=1)
    runs[LEAST_P_METRIC] = runs[LEAST_P_METRIC].fillna(least_p())
    seed_counts = np.array([len(seeds) for seeds in settings])
    by_setting = runs.groupby(np.repeat(np.arange(len(settings)), seed_counts))

    table = by_setting[_RUN_METRICS].mean()
    table[_P_VALUES] = by_setting[_P_VALUES].median()

    majority = seed_counts // 2 + 1
    p_values = by_setting["p"].agg(_p_of_majority).to_numpy() * seed_counts / majority
    least = by_setting[LEAST_P_METRIC].agg(_p_of_majority).to_numpy() * seed_counts / majority
    table["p_corrected"] = holm(p_values)

    # The first that holds decides. The correction can take a yes away, and never gives one.
    rules = [
        (by_setting[_VERDICT].count() < majority, "no verdict"),
        (by_setting[_VERDICT].sum() < majority, "no"),
        (table["p_corrected"] < SIGNIFICANCE_LEVEL, "yes"),
        (_best_possible(p_values, least) >= SIGNIFICANCE_LEVEL, "no verdict"),
    ]
    table["verdict_corrected"] = pd.Series("no", table.index).case_when(rules)
    return table


def _best_possible(p_values: np.ndarray, least: np.ndarray) -> np.ndarray:
    """Each setting's corrected p value, had its own been the least possible: (settings,)."""
    rows = np.arange(len(p_values))
    return np.array([holm(np.where(rows == row, least, p_values))[row] for row in rows])


def _p_of_majority(p_values: pd.Series) -> float:
    """The p value that most seeds reach. NaN unless most have one."""
    smallest_first = np.sort(p_values)  # NaN sorts last
    return float(smallest_first[len(p_values) // 2])


def verdict_notes(table: pd.DataFrame) -> list[str]:
    """What the correction did to a table with `rank` and VERDICT_COLUMNS, a paragraph each."""
    test_count = int(table["p_corrected"].count())
    notes = [
        f"{_VERDICT} is the share of a row's seeds that say yes on their own. verdict_corrected "
        "needs a yes from most seeds, and p_corrected under "
        f"{SIGNIFICANCE_LEVEL}: the largest of the row's p values, with Holm's correction for "
        f"{counted(test_count, 'row')}. Runs that were left out are not corrected for."
    ]

    said_yes = table[_VERDICT] > 0
    overturned = table.loc[said_yes & (table["verdict_corrected"] == "no"), "rank"]
    if len(overturned):
        notes.append(
            f"Rank {listing(overturned)}: a run says yes on its own, "
            "but among this many runs that could be a false positive."
        )

    is_open = table["verdict_corrected"] == "no verdict"
    fails = table["p_corrected"] >= SIGNIFICANCE_LEVEL
    out_of_reach = table.loc[said_yes & is_open & fails, "rank"]
    if len(out_of_reach):
        notes.append(
            f"Rank {listing(out_of_reach)}: even the least p value that its test trials allow "
            "would fail the correction for this many rows. Test on more trials with "
            "split.folds=5, or confirm the first on other recordings with `rtlab evaluate`."
        )

    unjudged = table.loc[table[_VERDICT].isna(), "rank"]
    if len(unjudged):
        notes.append(
            f"Rank {listing(unjudged)}: no verdict is stored. Either the run's report says why, "
            "or an earlier rtlab made the run and it must be trained again to get one."
        )
    return notes
