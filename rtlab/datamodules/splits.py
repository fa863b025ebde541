"""Which trials train, which validate and which test. `splitters` holds the rules."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, TypeVar, cast

import numpy as np
import pandas as pd

from rtlab.config.fitting import Sampling, Split
from rtlab.datamodules.balance import thin
from rtlab.datamodules.named_test import kind_of_split, train_and_val_beside
from rtlab.datamodules.splitters import MIN_VAL_TRIALS, make_splitter, train_and_val
from rtlab.errors import UserError, counted, listing
from rtlab.tasks import Task, make_task
from rtlab.tasks.classification import Classification
from rtlab.trials.columns import outcomes
from rtlab.trials.dropping import reasons_in_words
from rtlab.trials.metadata import select_trials
from rtlab.trials.trials import Trials

AnySampling = TypeVar("AnySampling", bound=Sampling)

# From this many subjects on, `split=auto` tests on new people.
_AUTO_MIN_SUBJECTS = 5

# `personalize=fit` and `contrast` rest on each person's effect, for which one hold-out has too few
# trials or people. Under them, `split=auto` has this many folds.
_AUTO_FOLDS = 5

# The share of each subject's trials that comes before the first of several chronological folds.
_FIRST_TRAINING_SHARE = 0.3

# The least that a split works with. One subject each trains, validates and tests.
_MIN_SUBJECTS = 3
_MIN_TRIALS = 20
_MIN_TRAIN_TRIALS = 8
_MIN_INNER_VAL_TRIALS = 2

# So few folds hold out half of the subjects at once.
_HALVING_FOLDS = 2

_OUTCOME_COLUMNS = ("rt_ms", "known_ms", "lapse")
_HIDDEN = "hidden"  # the `previous_outcome` of a trial after a test trial


@dataclass(frozen=True)
class Fold:
    """Three sets of row numbers in the table of trials, which share no row."""

    train: np.ndarray
    val: np.ndarray
    test: np.ndarray

    def blind(self, table: pd.DataFrame) -> pd.DataFrame:
        """A copy of the table in which nothing tells how a test trial ended."""
        is_test = pd.Series(np.isin(np.arange(len(table)), self.test), table.index)
        follows_test = is_test.groupby(table["scan"]).shift(fill_value=False)
        hidden = {name: table[name].mask(is_test) for name in _OUTCOME_COLUMNS if name in table}
        previous_outcome = table["previous_outcome"].mask(follows_test, _HIDDEN)
        return table.assign(**hidden, previous_outcome=previous_outcome)


@dataclass(frozen=True)
class Plan:
    """How one run divides its trials.

    Attributes:
        name: The rule that was used: `subject`, `chronological` or `pooled`. Under `split.test`
            it is the kind of split that the test trials make, which may be `within_subject`.
        folds: Each fits a model and tests it.
        final: With several folds, the one that fits the model to keep. It has no test trials.
    """

    name: str
    folds: list[Fold]
    final: Fold | None


def split_trials(trials: Trials, sampling: Sampling) -> Plan:
    """The plan of a run. It is `make_plan`, given the metadata that `split.test` reads."""
    return make_plan(trials.table, sampling, trials.metadata if sampling.split.test else None)


def make_plan(
    table: pd.DataFrame, sampling: Sampling, metadata: pd.DataFrame | None = None
) -> Plan:
    """Split the trials that were not dropped. Refuses a split that leaves too little to learn.

    The draw depends on the seed and the trials, and only `balance=all` lets the task in.
    `split.test` needs the trials' `metadata`, with a row for each of `table`.
    """
    rng = np.random.default_rng(sampling.split_seed)
    task = make_task(sampling.task)
    outcome = outcomes(table).to_numpy()
    rows = _kept_rows(table)
    _check_thresholds(outcome[rows], sampling)
    if sampling.balance == "all":
        rows = _in_task(rows, outcome, task)
        rows = rows[thin(outcome[rows], task, rng)]

    if not sampling.split.test:
        drawn = _draw_plan(table.iloc[rows], sampling, rng)
    elif metadata is None:
        raise ValueError("split.test needs the trials' metadata. Call split_trials.")
    else:
        is_test = select_trials(metadata.iloc[rows], sampling.split.test, "split.test")
        drawn = _named_plan(table.iloc[rows], is_test, sampling.split, rng)
        _check_personalization(table, drawn, sampling)

    def for_task(fold: Fold) -> Fold:
        fold = Fold(
            train=_in_task(fold.train, outcome, task),
            val=_in_task(fold.val, outcome, task),
            test=_in_task(fold.test, outcome, task),
        )
        _check_fold_size(fold, drawn.name, sampling.split, trial_count=len(rows))
        _check_thresholds(outcome[fold.train], sampling, part="training trials")
        return fold

    folds = [for_task(fold) for fold in drawn.folds]
    if any(len(fold.test) == 0 for fold in folds):
        advice = "Lower split.folds, or raise split.test_fraction."
        if sampling.split.test:
            advice = "The task leaves out all that split.test names."
        raise UserError(f"A fold of split={drawn.name} has no test trial. {advice}")
    final = for_task(drawn.final) if drawn.final else None
    return Plan(drawn.name, folds, final)


def with_split_used(settings: AnySampling, plan: Plan) -> AnySampling:
    """The settings with the split that was chosen in place of `auto`."""
    folds = settings.split.folds if settings.split.folds == "all" else len(plan.folds)
    return replace(settings, split=replace(settings.split, name=cast(Any, plan.name), folds=folds))


def inner_fold(table: pd.DataFrame, rows: np.ndarray, sampling: Sampling) -> Fold:
    """The training `rows` split once more, into training and validation trials, for an analysis.

    The split is pooled: the levels of two or three people would stop a fit by chance.
    """
    rng = np.random.default_rng(sampling.split_seed)
    train, val = train_and_val("pooled", table.iloc[rows], Split().val_fraction, rng)
    if len(train) < _MIN_TRAIN_TRIALS or len(val) < _MIN_INNER_VAL_TRIALS:
        raise UserError(f"{len(rows)} training trials are too few for an analysis. Add recordings.")
    outcome = outcomes(table).to_numpy()
    make_task(sampling.task).check_learnable(outcome[train], "training trials")
    return Fold(train, val, test=np.zeros(0, int))


def _without_auto(sampling: Sampling, subjects: int) -> Split:
    """The split that is asked for. `auto` tests on new people where it can."""
    split = sampling.split
    if split.name != "auto":
        return split
    is_default = (split.folds, split.test_fraction) == (Split.folds, Split.test_fraction)
    if is_default and (sampling.personalize == "fit" or sampling.contrast):
        split = replace(split, folds=_AUTO_FOLDS)
    if sampling.personalize == "fit":
        return replace(split, name="chronological")
    if subjects >= _AUTO_MIN_SUBJECTS or split.folds == "all":
        return replace(split, name="subject")
    return replace(split, name="chronological")


def _draw_plan(table: pd.DataFrame, sampling: Sampling, rng: np.random.Generator) -> Plan:
    """Hold out each fold's test trials, and then validation trials from what is left."""
    subject_count = table["subject"].nunique()
    split = _without_auto(sampling, subject_count)
    rule = split.name
    fold_count = subject_count if split.folds == "all" else split.folds
    if rule == "subject":
        _check_subject_count(table["subject"], fold_count)
    if fold_count > len(table):
        raise UserError(
            f"split.folds={fold_count} is more than the {len(table)} trials. Use split.folds=5."
        )

    splitter = make_splitter(rule, table, rng)
    folds = []
    for low, high in pairwise(_test_edges(rule, fold_count, split.test_fraction)):
        is_test, may_be_fitted = splitter.hold_out(low, high)
        train, val = train_and_val(rule, table[may_be_fitted], split.val_fraction, rng)
        folds.append(Fold(train, val, test=table.index[is_test].to_numpy()))
    if fold_count == 1:
        return Plan(rule, folds, final=None)

    train, val = train_and_val(rule, table, split.val_fraction, rng)
    return Plan(rule, folds, final=Fold(train, val, test=np.zeros(0, int)))


def _named_plan(
    table: pd.DataFrame, is_test: np.ndarray, split: Split, rng: np.random.Generator
) -> Plan:
    """The one fold that tests on the trials of `split.test`."""
    kind = kind_of_split(table, is_test)
    if split.name not in ("auto", kind):
        raise UserError(
            f"split.test={listing(split.test or ())} makes a split of the kind {kind}, "
            f"which split={split.name} contradicts. Use split=auto."
        )
    train, val = train_and_val_beside(table, is_test, kind, split.val_fraction, rng)
    return Plan(kind, [Fold(train, val, test=table.index[is_test].to_numpy())], final=None)


def _check_personalization(table: pd.DataFrame, plan: Plan, sampling: Sampling) -> None:
    """Refuse the named test trials that `personalize` cannot be tested on."""
    (fold,) = plan.folds
    subjects = table["subject"]
    unseen = sorted(set(subjects.iloc[fold.test]) - set(subjects.iloc[fold.train]))
    if sampling.personalize == "fit" and unseen:
        raise UserError(
            "personalize=fit needs training trials of each test person, and split.test leaves none "
            f"of subject {listing(unseen)}. Name a part of each person's trials, such as "
            "split.test=session=2, or leave those people out with data.exclude."
        )
    if sampling.personalize == "history" and plan.name == "pooled":
        raise UserError(
            "personalize=history cannot go with a split.test whose trials lie between training "
            "trials, which would get their RTs as inputs. Name whole recordings or their ends."
        )


def _test_edges(rule: str, fold_count: int, test_fraction: float) -> np.ndarray:
    """(folds + 1,): the quantiles of rank between which each fold's test trials lie."""
    if fold_count == 1:
        return np.array([1 - test_fraction, 1])
    start = _FIRST_TRAINING_SHARE if rule == "chronological" else 0
    return np.linspace(start, 1, fold_count + 1)


def _in_task(rows: np.ndarray, outcome: np.ndarray, task: Task) -> np.ndarray:
    """The rows without those that the task leaves out, whose target is negative."""
    return rows[task.targets(outcome[rows]) >= 0]


def _kept_rows(table: pd.DataFrame) -> np.ndarray:
    rows = np.flatnonzero(table["dropped"] == "")
    if len(rows) < _MIN_TRIALS:
        raise UserError(
            f"Only {len(rows)} trials are left, and training needs {_MIN_TRIALS}. "
            f"Dropped: {reasons_in_words(table['dropped'])}. See `rtlab inspect`."
        )
    return rows


def _check_thresholds(outcome: np.ndarray, sampling: Sampling, part: str | None = None) -> None:
    """Check the task's classes, and those of the first stage if `posthoc=rf` must fit one."""
    make_task(sampling.task).check_learnable(outcome, part)
    posthoc = sampling.posthoc
    if posthoc.name == "rf" and not posthoc.run:
        first_stage = Classification("binary", (posthoc.threshold_ms,))
        first_stage.check_learnable(outcome, part, "posthoc.threshold_ms={}")


def _check_subject_count(subject_of_trial: pd.Series, fold_count: int) -> None:
    subjects = subject_of_trial.unique()
    needed = max(_MIN_SUBJECTS, fold_count)
    if len(subjects) >= needed:
        return
    with_folds = f" with {fold_count} folds" if fold_count > _MIN_SUBJECTS else ""
    if len(subjects) >= _MIN_SUBJECTS:
        advice = "split.folds=all"
    else:
        advice = "split=chronological, or mend data.subject_pattern"
    raise UserError(
        f"split=subject{with_folds} needs {needed} subjects, but there are {len(subjects)}: "
        f"{listing(subjects, 6)}. Use {advice}."
    )


def _check_fold_size(fold: Fold, rule: str, split: Split, trial_count: int) -> None:
    has_enough_val = len(fold.val) >= MIN_VAL_TRIALS or split.val_fraction == 0
    if len(fold.train) >= _MIN_TRAIN_TRIALS and has_enough_val:
        return
    if split.test:
        advice = "a split.test that names fewer trials"
    elif rule == "subject" and split.folds == _HALVING_FOLDS:
        advice = "split.folds=all"
    else:
        advice = "split=pooled"
    raise UserError(
        f"Too few trials: split={rule} leaves {len(fold.train)} to train on and "
        f"{len(fold.val)} to validate, of {counted(trial_count, 'trial')}; "
        f"it needs {_MIN_TRAIN_TRIALS} and {MIN_VAL_TRIALS}. Add recordings, or try {advice}."
    )
