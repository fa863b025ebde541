"""`analysis=features`: the kinds of feature that a model cannot do without.

A kind, such as the share of alpha, is kept or dropped on all channels at once.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from rtlab.analysis.channels_eliminate import eliminate_channels
from rtlab.analysis.conclusion import conclude, screen
from rtlab.analysis.evaluator import Candidate, CandidateEvaluator
from rtlab.analysis.evidence import training_evidence
from rtlab.analysis.finding import Finding
from rtlab.analysis.search import Names, drop_correlated, eliminate
from rtlab.analysis.study import Study
from rtlab.analysis.table_columns import table_columns

_MOST_CHANNELS_NAMED = 8
# Every drop costs a fit, so after a surrogate model the elimination starts from this many kinds.
_SHORTLIST_KINDS = 15
# Against a division by zero, where a feature is constant.
_LEAST_SD = 1e-12


def features(study: Study) -> Finding:
    """Rank the kinds of feature, and thin them as the thesis does (docs/papers.md).

    1. Take the channels of `data.channels`, or else those that `channels_eliminate` leaves.
    2. Of two kinds that correlate above 0.75, drop the one less correlated with the label.
    3. Score each remaining kind alone, and weigh them all by a forest's importance.
    4. From the lightest up, drop each kind whose absence costs under half a standard error.

    The surrogate model does steps 1 and 3, and the run's own model step 4, on the heaviest kinds.
    """
    evaluator = CandidateEvaluator(study)
    if evaluator.dataset.recipe.representation.feature_columns:
        return table_columns(evaluator)
    channels, channels_are_noise = _choose_channels(evaluator.surrogate)
    _, all_trials_x = evaluator.dataset.recipe.only_channels(evaluator.dataset.x, channels)
    x = all_trials_x[evaluator.fold.train]  # (trials, channels, kinds)

    evidence = _evidence_by_kind(evaluator, x)
    correlations = _correlations_between_kinds(x, _kind_names(evaluator))
    distinct = drop_correlated(correlations.to_numpy(), evidence["correlation"].to_numpy())
    distinct_names = [_kind_names(evaluator)[index] for index in distinct]

    ranking = screen(
        evaluator.surrogate,
        {name: _candidate(evaluator, channels, (name,)) for name in distinct_names},
    )
    if channels_are_noise:
        # Channels picked from noise would make noise look significant.
        ranking["stands_out"] = False
    ranking = ranking.join(evidence, on="name")
    weights = _forest_weights(evaluator, x[..., distinct], distinct_names)
    ranking["weight"] = ranking["name"].map(weights)

    kept_names = _eliminate_kinds(evaluator, channels, ranking)
    ranking["kept"] = ranking["name"].isin(kept_names)
    ranking = ranking.sort_values(["kept", "weight"], ascending=False, ignore_index=True)

    headline = _headline(channels, len(kept_names), x.shape[2], leader=ranking["name"].iloc[0])
    chosen = _candidate(evaluator, channels, kept_names)
    finding = conclude(evaluator, ranking, chosen, "kind of feature", headline)

    redundant = _redundant_rows(correlations, distinct_names)
    ranking = pd.concat([ranking, redundant], ignore_index=True)
    return replace(finding, ranking=ranking, correlations=correlations)


def _choose_channels(evaluator: CandidateEvaluator) -> tuple[Names, bool]:
    """The channels to work on, and whether they were picked although none stood out."""
    if evaluator.settings.data.channels:
        return evaluator.dataset.recipe.channels, False
    choice = eliminate_channels(evaluator)
    if choice.stands_out:
        return choice.best_set, False
    best_ranked = choice.ranking["name"].head(evaluator.max_channels)
    return tuple(best_ranked), True


def _kind_names(evaluator: CandidateEvaluator) -> list[str]:
    """What each of a channel's values is."""
    return evaluator.dataset.recipe.representation.value_names


def _candidate(evaluator: CandidateEvaluator, channels: Names, kind_names: Names) -> Candidate:
    # Sorted, so that the same kinds in another order are not fitted again.
    kinds = sorted(_kind_names(evaluator).index(name) for name in kind_names)
    return Candidate(channels, kinds=tuple(kinds))


def _evidence_by_kind(evaluator: CandidateEvaluator, x: np.ndarray) -> pd.DataFrame:
    """Each kind's `information_bits` and `correlation`, the highest of any channel, by its name."""
    channel_count = x.shape[1]
    kind_of_value = np.tile(_kind_names(evaluator), channel_count)
    by_kind = training_evidence(evaluator, x).groupby(kind_of_value, sort=False)
    return by_kind[["information_bits", "correlation"]].max()


def _correlations_between_kinds(x: np.ndarray, kind_names: list[str]) -> pd.DataFrame:
    """Pearson's r, (kinds, kinds), over all trials and channels, with each channel standardised."""
    standardised = (x - x.mean(axis=0)) / (x.std(axis=0) + _LEAST_SD)
    by_kind = pd.DataFrame(standardised.reshape(-1, x.shape[2]), columns=kind_names)
    return by_kind.corr().fillna(0)


def _forest_weights(
    evaluator: CandidateEvaluator, x: np.ndarray, kind_names: list[str]
) -> pd.Series:
    """Each kind's importance, summed over the channels, in a forest on these kinds alone."""
    channel_count = x.shape[1]
    kind_of_value = np.tile(kind_names, channel_count)
    importance = training_evidence(evaluator, x)["importance"]
    return importance.groupby(kind_of_value).sum()


def _eliminate_kinds(
    evaluator: CandidateEvaluator, channels: Names, ranking: pd.DataFrame
) -> Names:
    """The names of the kinds that elimination leaves."""

    def score_sets(kind_sets: list[Names]) -> list[float]:
        return evaluator.scores(
            [_candidate(evaluator, channels, kind_names) for kind_names in kind_sets]
        )

    heaviest_first = ranking.sort_values("weight", ascending=False)["name"]
    if evaluator.surrogate.is_surrogate:
        heaviest_first = heaviest_first.head(_SHORTLIST_KINDS)
    steps = eliminate(tuple(heaviest_first), score_sets, tolerance=evaluator.standard_error / 2)
    return steps[-1]


def _headline(channels: Names, kept_count: int, kind_count: int, leader: str) -> str:
    named_channels = ", ".join(channels[:_MOST_CHANNELS_NAMED])
    return (
        f"On {named_channels}, {kept_count} of {kind_count} kinds of feature are left; "
        f"{leader} leads."
    )


def _redundant_rows(correlations: pd.DataFrame, distinct_names: list[str]) -> pd.DataFrame:
    """The ranking's rows for the kinds dropped in step 2, each with the kind that is most alike."""
    dropped_by_distinct = correlations.drop(index=distinct_names)[distinct_names]
    most_alike = dropped_by_distinct.abs().idxmax(axis=1)
    return pd.DataFrame(
        {
            "name": most_alike.index,
            "stands_out": False,
            "kept": False,
            "correlated_with": most_alike.to_numpy(),
        }
    )
