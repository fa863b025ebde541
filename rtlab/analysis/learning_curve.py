"""`analysis=learning_curve`: the test score against the number of training people and trials.

The run is repeated on random subsets of its training trials. The validation and the test trials
stay the same, so that only the amount of training data differs.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rtlab.analysis.finding import Finding
from rtlab.analysis.study import Study
from rtlab.errors import UserError, counted
from rtlab.evaluation.effect import difference
from rtlab.evaluation.scorer import Outcome
from rtlab.evaluation.wording import number
from rtlab.runtime.parallel import spread
from rtlab.trials.columns import outcomes

PEOPLE = "people"
TRIALS = "trials"
# The shares of the training people, and of each person's training trials, that are tried.
_SHARES = (1 / 8, 1 / 4, 1 / 2)
_LEAST_TRAINING_TRIALS = 16
_SHOWN_METRICS = ("r_partial", "r_partial_low", "r_partial_high", "r_within")

# From the subject of each training trial, a share and a generator, to a mask of those trials.
Draw = Callable[[pd.Series, float, np.random.Generator], np.ndarray]


@dataclass(frozen=True)
class _Subset:
    """The run with a share of its training people or trials, in one of several random draws."""

    varied: str
    share: float
    draw: int
    study: Study


def learning_curve(study: Study) -> Finding:
    """Fit the run on each subset, `analysis.repeats` times, and on all training trials."""
    subsets = _subsets(study)
    if not subsets:
        raise UserError(
            f"analysis=learning_curve needs {2 * _LEAST_TRAINING_TRIALS} training trials or more, "
            "with every class in half of them. Add recordings."
        )
    whole, *partial = spread(Study.run, [study, *(each.study for each in subsets)], "Subsets")

    varied_kinds = list(dict.fromkeys(subset.varied for subset in subsets))
    rows = [_row(subset, outcome, whole) for subset, outcome in zip(subsets, partial, strict=True)]
    rows += [_row(_Subset(varied, 1, 1, study), whole, whole) for varied in varied_kinds]
    draws = pd.DataFrame(rows).sort_values(["varied", "share", "draw"], ignore_index=True)
    sizes = _mean_over_draws(draws)

    metrics = dict(whole.metrics)
    for size in sizes.to_dict("records"):
        metrics[f"{size['varied']}_{size[size['varied']]:.0f}/r_partial"] = size["r_partial"]
    findings = [_last_doubling(sizes[sizes["varied"] == varied]) for varied in varied_kinds]
    findings += [f"With all training trials: {whole.verdict.findings[0]}"]
    verdict = replace(whole.verdict, findings=findings)
    scope = f"{study.settings.title} on {len(sizes)} amounts of data ({study.split_in_words})"
    return Finding(sizes, verdict, metrics, scope, whole.assessment.steps, steps=draws)


def _subsets(study: Study) -> list[_Subset]:
    """People are varied only where the test people are new, since the others must stay."""
    subject = study.dataset.table["subject"]
    tests_new_people = not any(
        subject.iloc[fold.test].isin(subject.iloc[fold.train]).any() for fold in study.plan.folds
    )
    draws: dict[str, Draw] = {PEOPLE: _some_people} if tests_new_people else {}
    draws[TRIALS] = _some_trials

    subsets = []
    for varied, draw in draws.items():
        for share in _SHARES:
            repeats = range(1, study.settings.analysis.repeats + 1)
            of_share = [_Subset(varied, share, k, _reduced(study, draw, share, k)) for k in repeats]
            if all(_can_fit(subset.study, study) for subset in of_share):
                subsets += of_share
    return subsets


def _reduced(study: Study, draw: Draw, share: float, number: int) -> Study:
    """Within one draw, each subset is part of the next larger one."""
    rng = np.random.default_rng([study.settings.seed, number])
    subject = study.dataset.table["subject"]
    folds = [
        replace(fold, train=fold.train[draw(subject.iloc[fold.train], share, rng)])
        for fold in study.plan.folds
    ]
    return replace(study, plan=replace(study.plan, folds=folds))


def _some_people(subject: pd.Series, share: float, rng: np.random.Generator) -> np.ndarray:
    people = rng.permutation(subject.unique().tolist())
    return subject.isin(people[: int(share * len(people))]).to_numpy()


def _some_trials(subject: pd.Series, share: float, rng: np.random.Generator) -> np.ndarray:
    place = pd.Series(rng.random(len(subject))).groupby(subject.to_numpy()).rank(pct=True)
    return (place <= share).to_numpy()


def _can_fit(reduced: Study, whole: Study) -> bool:
    outcome = outcomes(whole.dataset.table).to_numpy()
    for fold in reduced.plan.folds:
        if len(fold.train) < _LEAST_TRAINING_TRIALS:
            return False
        try:
            whole.scorer.task.check_learnable(outcome[fold.train], "training trials")
        except UserError:
            return False
    return True


def _row(subset: _Subset, outcome: Outcome, whole: Outcome) -> dict[str, object]:
    """`gain` is what all training trials add to `r_partial`, with its paired interval."""
    subject = subset.study.dataset.table["subject"]
    folds = subset.study.plan.folds
    metric = outcome.assessment.task.baseline_metric
    gain_low, gain_high = difference(whole.assessment.effect, outcome.assessment.effect)
    return {
        "varied": subset.varied,
        "share": subset.share,
        "draw": subset.draw,
        PEOPLE: np.mean([subject.iloc[fold.train].nunique() for fold in folds]),
        TRIALS: np.mean([len(fold.train) for fold in folds]),
        **{name: outcome.metrics[f"test/{name}"] for name in (*_SHOWN_METRICS, metric)},
        "gain": whole.metrics["test/r_partial"] - outcome.metrics["test/r_partial"],
        "gain_low": gain_low,
        "gain_high": gain_high,
    }


def _mean_over_draws(draws: pd.DataFrame) -> pd.DataFrame:
    by_size = draws.drop(columns="draw").groupby(["varied", "share"])
    sizes = by_size.mean().assign(r_partial_sd=by_size["r_partial"].std()).reset_index()
    sizes[[PEOPLE, TRIALS]] = sizes[[PEOPLE, TRIALS]].round().astype(int)
    names = [
        f"{counted(size.people, 'subject')}, {counted(size.trials, 'trial')}"
        for size in sizes.itertuples()
    ]
    return sizes.drop(columns="share").assign(name=names)[["name", *sizes.columns.drop("share")]]


def _last_doubling(sizes: pd.DataFrame) -> str:
    half, whole = sizes.iloc[-2], sizes.iloc[-1]
    varied = whole["varied"]
    meaning = "That does not show whether more would help."
    if half["gain_low"] > 0:
        meaning = f"The score was still rising, so more {varied} would probably help."
    return (
        f"From {half[varied]:,} to {whole[varied]:,} training {varied}, the partial correlation "
        f"went from {number(half['r_partial'])} to {number(whole['r_partial'])} (95% interval of "
        f"the change {number(half['gain_low'])} to {number(half['gain_high'])}). {meaning}"
    )
