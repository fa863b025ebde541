"""Predictions that were made elsewhere: checked, and matched with their trials."""

import numpy as np
import pandas as pd

from rtlab.datamodules.splits import Fold
from rtlab.errors import UserError, counted, listing
from rtlab.tasks import Task
from rtlab.trials.columns import outcomes

_KEYS = ["recording", "trial"]
_CLASS = "predicted_class"
_SHOWN = 5
_SAME_RT_MS = 1
_PROBABILITY_TOLERANCE = 0.02  # for probabilities that were rounded
_BASELINE_FOLDS = 5
_LEAST_BASELINE_TRIALS = 50


def matched_predictions(predictions: pd.DataFrame, table: pd.DataFrame, task: Task) -> pd.DataFrame:
    """The prediction columns, `eeg_score` and any `fold`, indexed by rows of the trials' table.

    Rows of trials that are dropped, or that the task leaves out, are left out. Any other row that
    cannot be scored is refused.
    """
    if not predictions.columns.is_unique:
        repeated = predictions.columns[predictions.columns.duplicated()]
        raise UserError(f"The predictions have two columns named {listing(repeated)}. Keep one.")
    needed = [*_KEYS, *(_probability_columns(task)[1:] or [task.score_column])]
    missing = [name for name in needed if name not in predictions]
    if missing:
        raise UserError(
            f"The predictions lack {listing(missing)}. For task={task.name} they need the columns "
            f"{listing(needed)}, and they have {listing(predictions.columns)}."
        )
    if predictions.empty:
        raise UserError("The predictions have no rows.")

    predictions = predictions.set_axis(_table_rows(predictions, table)).sort_index()
    trials = table.loc[predictions.index]
    kept = trials[trials["dropped"] == ""]
    kept = kept[task.targets(outcomes(kept).to_numpy()) >= 0]
    if kept.empty:
        raise UserError("Every predicted trial is dropped. `rtlab inspect` shows why.")
    predictions = predictions.loc[kept.index].assign(**{key: kept[key] for key in _KEYS})
    _check_same_rts(predictions, kept)

    matched = _class_columns(predictions, task) if task.classes else _rt_columns(predictions, task)
    matched["eeg_score"] = matched[task.score_column]
    if "fold" in predictions:
        _refuse(predictions, predictions["fold"].isna(), "have no fold", "Give each its fold.")
        matched["fold"] = pd.factorize(predictions["fold"], sort=True)[0] + 1
    return matched


def interleaves_folds(predicted: pd.DataFrame, table: pd.DataFrame) -> bool:
    """Whether the folds alternate within a recording, as those of `split=pooled` do."""
    by_recording = predicted["fold"].groupby(table["scan"].loc[predicted.index])
    changes = by_recording.agg(lambda folds: np.count_nonzero(np.diff(folds)))
    return bool((changes >= by_recording.nunique()).any())


def baseline_folds(predicted: pd.DataFrame, table: pd.DataFrame, task: Task) -> list[Fold]:
    """Folds that test each predicted trial once, with baselines fitted on other trials.

    They are the predictions' own folds if those leave enough trials to fit on. Otherwise they hold
    out people, or stretches of a single person's trials.
    """
    kept = table[table["dropped"] == ""]
    rows = kept.index[task.targets(outcomes(kept).to_numpy()) >= 0]
    groups = predicted["fold"].to_numpy()
    if len(rows) - np.bincount(groups).max() < _LEAST_BASELINE_TRIALS:
        subject_numbers, subjects = pd.factorize(table["subject"].loc[predicted.index])
        groups = subject_numbers % _BASELINE_FOLDS
        if len(subjects) == 1:
            groups = np.arange(len(predicted)) * _BASELINE_FOLDS // len(predicted)

    folds = []
    for group in np.unique(groups):
        test = predicted.index[groups == group]
        train = rows.difference(test)
        if len(train) < _BASELINE_FOLDS:
            raise UserError(f"{counted(len(rows), 'trial')} are too few to fit the baselines on.")
        folds.append(Fold(train.to_numpy(), np.zeros(0, int), test.to_numpy()))
    return folds


def _table_rows(predictions: pd.DataFrame, table: pd.DataFrame) -> np.ndarray:
    """The row of the trials' table that each prediction is for."""
    names = table["recording"].unique()
    # A CSV file may have lost the zeros of "01", or put an apostrophe before a name.
    spellings = {name.lstrip("0"): name for name in names} | {f"'{name}": name for name in names}
    spellings |= {name: name for name in names}
    recordings = predictions["recording"].astype(str).map(spellings)
    _refuse(
        predictions,
        recordings.isna(),
        "name no recording of the data",
        f"The recordings are {listing(names, _SHOWN)}, as in trials.csv of `rtlab inspect`.",
    )
    keys = pd.MultiIndex.from_arrays([recordings, _numbers(predictions, "trial")])
    known = pd.MultiIndex.from_arrays([table["recording"], table["trial"].astype(float)])
    rows = known.get_indexer(keys)
    advice = "`trial` counts a recording's stimuli from 1, dropped ones included, as in trials.csv."
    _refuse(predictions, rows < 0, "name no trial of their recording", advice)
    _refuse(predictions, keys.duplicated(), "repeat an earlier row's trial", "Give a row a trial.")
    return table.index[rows].to_numpy()


def _check_same_rts(predictions: pd.DataFrame, trials: pd.DataFrame) -> None:
    """A column `rt_ms` is not needed, but it shows whether the rows are matched rightly."""
    if "rt_ms" in predictions:
        rt_ms = pd.to_numeric(predictions["rt_ms"], errors="coerce")
        differs = (rt_ms - trials["rt_ms"]).abs() > _SAME_RT_MS
        advice = "Check that `trial` counts from 1, and that the `data.` settings are the same."
        _refuse(predictions, differs, "have another rt_ms than their trial", advice)


def _rt_columns(predictions: pd.DataFrame, task: Task) -> pd.DataFrame:
    """`predicted_ms`, and those of the other columns that are given."""
    names = [name for name in task.columns if name in predictions]
    if ("lower_ms" in names) != ("upper_ms" in names):
        raise UserError("The predictions need both lower_ms and upper_ms, or neither.")
    return pd.DataFrame({name: _numbers(predictions, name) for name in names})


def _class_columns(predictions: pd.DataFrame, task: Task) -> pd.DataFrame:
    """The first class's probability, and the predicted class, follow from the others if absent."""
    names = _probability_columns(task)
    given = {name: _numbers(predictions, name) for name in names if name in predictions}
    given.setdefault(names[0], (1 - pd.DataFrame(given).sum(axis=1)).clip(lower=0))
    probabilities = pd.DataFrame(given)[names]
    is_outside = ((probabilities < 0) | (probabilities > 1)).any(axis=1)
    has_other_sum = (probabilities.sum(axis=1) - 1).abs() > _PROBABILITY_TOLERANCE
    advice = f"{listing(names)} must lie from 0 to 1, and add up to 1."
    _refuse(predictions, is_outside | has_other_sum, "hold no probabilities", advice)

    called = np.array(task.classes)[probabilities.to_numpy().argmax(axis=1)]
    if _CLASS in predictions:
        called = predictions[_CLASS].to_numpy()
        advice = f"The classes are {listing(task.classes)}."
        _refuse(predictions, ~np.isin(called, task.classes), f"have an unknown {_CLASS}", advice)
    return probabilities.assign(**{_CLASS: called})[task.columns]


def _probability_columns(task: Task) -> list[str]:
    return task.columns[1:] if task.classes else []


def _numbers(predictions: pd.DataFrame, column: str) -> pd.Series:
    values = pd.to_numeric(predictions[column], errors="coerce").astype(float)
    advice = "Mend or remove those rows."
    _refuse(predictions, ~np.isfinite(values), f"have no finite number in {column}", advice)
    return values


def _refuse(
    predictions: pd.DataFrame, is_bad: pd.Series | np.ndarray, fault: str, advice: str
) -> None:
    bad = predictions.loc[np.asarray(is_bad), _KEYS]
    if len(bad):
        examples = [f"{name} trial {trial}" for name, trial in bad.itertuples(index=False)]
        raise UserError(
            f"{len(bad):,} of the {len(predictions):,} predictions {fault}: "
            f"{listing(examples, _SHOWN)}. {advice}"
        )
