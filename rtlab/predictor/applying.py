"""Apply a pipeline to recordings other than those it was fitted on."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rtlab.config.data import Data
from rtlab.config.parse import build, plain
from rtlab.errors import UserError, listing
from rtlab.io.recordings.clock import sample_at
from rtlab.io.recordings.simulator import with_simulated_markers
from rtlab.predictor.pipeline import Pipeline
from rtlab.representations.dataset import Dataset
from rtlab.runtime import console
from rtlab.trials.scan import Scan
from rtlab.trials.sources import source_of
from rtlab.trials.stimuli import Stimuli
from rtlab.trials.survey import Survey
from rtlab.trials.trials import Trials, make_trials
from rtlab.trials.windows import TIMING_KEYS

MAX_WINDOWS = 2_000_000
TIME_DECIMALS = 9  # multiples of `every_s` are rounded to these, here and on a stream alike

_MODELS_OWN_KEYS = {"window_s", "lead_s", "channels", "extra_features"}
_LIMIT_KEYS = ("rt_min_ms", "rt_max_ms", "reject_uv")
_COLUMN_KEYS = ("filter", "covariates")
_RT_KEYS = ("response", "rt_column", "rt_unit", *_COLUMN_KEYS)
# What describes a trial. A moment of `every_s` has no marker, response or row in a log.
_TRIAL_KEYS = (
    "start",
    "stimulus",
    "stimulus_delay_ms",
    "stim_channel",
    "response",
    "rt_column",
    "log",
    "extra_features",
    *_COLUMN_KEYS,
)
_KEY_COLUMNS = ["subject", "recording", "trial", "onset_s", "rt_ms"]
_OTHER_UNIT_RATIO = 200  # units lie a factor of 1000 apart, and people far less
_TIME_SLACK_S = 1e-9

# Scans the recordings with the given settings.
Surveyor = Callable[[Data], Survey]


def inherited_data(pipeline: Pipeline, given: Mapping[str, Any]) -> Data:
    """The `given` data settings, with the model's window, lead, delay and limits.

    The markers of training hold too, unless `stimulus` is given.
    """
    trained = pipeline.settings.data
    fixed = given.keys() & _MODELS_OWN_KEYS
    if fixed:
        raise UserError(
            f"data.{min(fixed)} belongs to the model, and cannot be changed after training."
        )
    _check_same_features(given.get("features"), trained)
    if not trained.path:
        trained = with_simulated_markers(trained)

    keys = [*_LIMIT_KEYS, *TIMING_KEYS, "extra_features"]
    if trained.participants and Path(trained.participants).is_file():
        keys.append("participants")
    if "stimulus" not in given:
        keys += ["start", "stimulus", "stim_channel", "stim_mask"]
    has_markers = source_of(trained).has_signal
    if not (has_markers and given.keys() & {"stimulus", "response", "rt_column"}):
        keys += _RT_KEYS
    values = plain(trained, keys) | dict(given) | pipeline.recipe.representation.data_settings
    data = build(Data, values)
    if data.window_s == "wait" and not data.start and data.path:
        raise UserError(
            "This model reads each wait from its start marker (data.window_s=wait). "
            "Add data.start=MARKER."
        )
    return data


def _check_same_features(given: Sequence[str] | None, trained: Data) -> None:
    if not given or tuple(given) == trained.features:
        return
    if not trained.features:
        raise UserError("This model reads a signal, so it cannot take data.features.")
    raise UserError(
        f"data.features belongs to the model, which reads {listing(trained.features)}. "
        "Drop it, and give the columns those names."
    )


def trials_to_predict(
    pipeline: Pipeline, given: Mapping[str, Any], every_s: float | None, survey: Surveyor
) -> Trials:
    """A trial every so many seconds, or else at each stimulus."""
    data = inherited_data(pipeline, given)
    if every_s is None:
        return _at_stimuli(data, given, survey)
    return _at_intervals(data, every_s, survey)


def _at_stimuli(data: Data, given: Mapping[str, Any], survey: Surveyor) -> Trials:
    """Columns, markers and extra features that were inherited from training may be absent."""
    if data.stimulus == ("*",) and "stimulus" not in given:
        raise UserError(
            "This model knows no name for its stimulus. "
            "Give that marker as stimulus, or give every_s."
        )
    without_columns = replace(data, **_defaults_of(set(_COLUMN_KEYS) - given.keys()))
    without_rts = replace(data, **_defaults_of(set(_RT_KEYS) - given.keys()))
    attempts = [data, without_columns, without_rts]
    if "start" not in given and data.window_s != "wait":
        attempts.append(replace(without_rts, start=None))
    attempts += [replace(attempt, extra_features=None) for attempt in attempts]

    *fuller_attempts, barest = dict.fromkeys(attempts)
    for attempt in fuller_attempts:
        with suppress(UserError):
            return make_trials(survey(attempt), attempt)
    return make_trials(survey(barest), barest)


def _at_intervals(data: Data, every_s: float, survey: Surveyor) -> Trials:
    if not source_of(data).has_signal:
        raise UserError("every_s needs a signal. This model predicts for each row of a table.")
    if not every_s > 0:
        raise UserError(f"every_s must be above 0, but is {every_s}.")
    if data.window_s == "wait":
        raise UserError(
            "every_s needs a model with a fixed window, and this one has data.window_s=wait."
        )
    data = replace(data, **_defaults_of(_TRIAL_KEYS))
    recordings = survey(data)
    total_s = sum(scan.n_samples / scan.sfreq for scan in recordings.scans)
    if total_s / every_s > MAX_WINDOWS:
        raise UserError(
            f"every_s={every_s:g} gives over {MAX_WINDOWS:,} windows, the limit. Raise it."
        )
    window_s = float(data.window_s)
    scans = [_with_moments(scan, every_s, window_s, data.lead_s) for scan in recordings.scans]
    return make_trials(replace(recordings, scans=scans), data)


def _defaults_of(keys: Iterable[str]) -> dict[str, Any]:
    return {key: getattr(Data(), key) for key in keys}


def _with_moments(scan: Scan, every_s: float, window_s: float, lead_s: float) -> Scan:
    """In place of its stimuli, one `lead_s` after each whole window that ends on a multiple.

    So the windows are those of a stream, which end at the multiples of `every_s`.
    """
    duration_s = scan.n_samples / scan.sfreq
    moments_s = np.arange(every_s, duration_s + _TIME_SLACK_S, every_s)
    moments_s = moments_s[moments_s >= window_s - _TIME_SLACK_S]
    moments_s = moments_s.round(TIME_DECIMALS)
    if lead_s:
        onsets = sample_at(moments_s, scan.sfreq) + sample_at(lead_s, scan.sfreq)
        moments_s = onsets / scan.sfreq
    return replace(scan, stimuli=Stimuli.at_times(moments_s))


def check_scale(pipeline: Pipeline, ptp_uv: ArrayLike, label: str = "The signal") -> None:
    """Refuse a signal that is so unlike the training's in size that its unit must differ.

    `ptp_uv` has a value for each window of one recording or stream, which `label` names: the
    largest channel's peak to peak. Flat and missing windows do not count.
    """
    ratios = np.atleast_1d(ptp_uv) / pipeline.ptp_uv
    ratios = ratios[ratios > 0]
    if len(ratios) == 0:
        return
    ratio = np.median(ratios)
    if not 1 / _OTHER_UNIT_RATIO <= ratio <= _OTHER_UNIT_RATIO:
        raise UserError(
            f"{label} is {ratio:.2g} times as large as the model's training data, so its unit must "
            "be wrong, or a channel is broken. Raw, Epochs and arrays must be in volts, as in MNE; "
            "for a file or a stream, mend its unit or set data.signal_unit."
        )


def check_units(pipeline: Pipeline, dataset: Dataset) -> None:
    """Refuse inputs that are so unlike those of training in size that their unit must differ."""
    representation = pipeline.recipe.representation
    representation.check_units(dataset.windows, pipeline.scaler.centre, pipeline.scaler.scale)
    if representation.reads_signal:
        check_each_scale(pipeline, dataset.trials)


def check_each_scale(pipeline: Pipeline, trials: Trials) -> None:
    """`check_scale` for each recording's usable windows.

    Where `data.reject_uv` has left none, its median channel is judged.
    """
    usable = trials.table[trials.table["unusable"] == ""]
    ptp_uv: dict[str, ArrayLike] = dict(trials.typical_ptp_uv)
    for name, rows in usable.groupby("recording", sort=False):
        ptp_uv[str(name)] = rows["ptp_uv"]
    for name, recording_ptp_uv in ptp_uv.items():
        check_scale(pipeline, recording_ptp_uv, f"The signal of {name}")


def say_whose_models(pipeline: Pipeline, trials: Trials) -> None:
    """Under `personalize=fit`, say whom the names of files were taken for, and who is unknown."""
    subjects = trials.table["subject"].unique().tolist()
    known = [name for name in subjects if name in pipeline.personal_subjects]
    if known and trials.data.path:
        console.say(f"Taken for the people of the same names in training: {listing(known)}.")
    say_unknown_people(pipeline, subjects, "subject")


def say_unknown_people(pipeline: Pipeline, subjects: Sequence[str], setting: str) -> None:
    """Under `personalize=fit`, say who gets the group's model. `setting` would name a person."""
    unknown = [name for name in subjects if name not in pipeline.personal_subjects]
    if pipeline.personal_subjects and unknown:
        who = (
            f"subject {listing(unknown)}"
            if any(unknown)
            else f"this person, whom no {setting}= names"
        )
        console.notice(
            f"The group's model predicts for {who}. "
            f"The personal models are those of {listing(pipeline.personal_subjects)}."
        )


def predict_all(pipeline: Pipeline, dataset: Dataset) -> pd.DataFrame:
    """A row a window, with or without an RT. Where there is no prediction, `dropped` says why."""
    table = dataset.table
    dropped = table["unusable"]
    rows = np.flatnonzero(dropped == "")
    check_units(pipeline, dataset)
    say_whose_models(pipeline, dataset.trials)
    extra_features = pipeline.settings.data.extra_features
    if extra_features and not dataset.trials.data.extra_features:
        console.notice(
            f"The model's data.extra_features ({listing(extra_features)}) are not in this input, "
            "so their training means stand in."
        )
    predicted = pipeline.predict(dataset.windows, table, rows)[pipeline.columns]
    return dataset.trials.for_output(table[_KEY_COLUMNS]).join(predicted).assign(dropped=dropped)
