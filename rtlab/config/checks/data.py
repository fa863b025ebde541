"""Checks of where the samples come from: the `data.` and `live.` settings."""

import glob
import re

from rtlab.config.data import Data
from rtlab.config.schema import Live
from rtlab.errors import UserError, listing
from rtlab.runtime.files import absolute

# The data settings that mean something for a table of `data.features`.
_TABLE_KEYS = (
    "path",
    "source",
    "subject_pattern",
    "participants",
    "features",
    "rt_column",
    "rt_unit",
    "rt_min_ms",
    "rt_max_ms",
    "filter",
    "exclude",
    "covariates",
    "extra_features",
    "simulate",
)


def check_data(data: Data) -> None:
    """Refuse data settings that contradict each other, or that lack one which they need."""
    check_path(data)
    if data.features:
        _check_table(data)
    if data.path is None:
        _check_simulated(data)

    rt_min_ms, rt_max_ms = data.rt_limits_ms
    if rt_min_ms >= rt_max_ms:
        raise UserError(
            f"data.rt_min_ms ({rt_min_ms:g}) must be under data.rt_max_ms ({rt_max_ms:g}). "
            "Both are in ms."
        )
    if data.log and data.stimulus and not (data.rt_column or data.response):
        raise UserError(
            "data.log needs data.rt_column, the name of the log's column of reaction times; "
            "or data.response, if the RTs come from markers."
        )
    if data.path and data.window_s == "wait" and not data.start:
        raise UserError(
            "data.window_s=wait runs from the start marker. "
            "Add data.start=MARKER, or set data.window_s=auto."
        )
    if data.subject_pattern:
        _check_subject_pattern(data.subject_pattern)


def check_path(data: Data) -> None:
    """Refuse a `data.path` that does not exist. What a glob matches is found out later."""
    if not data.path:
        return
    path = absolute(data.path)
    if not path.exists() and not glob.has_magic(data.path):
        raise UserError(
            f"data.path: {path} does not exist. Give a file, a folder, a glob or a BIDS root."
        )


def check_live(live: Live, data: Data) -> None:
    """Refuse a second source of samples, or a replay that does not exist."""
    if data.path or (live.replay and live.stream):
        raise UserError(
            "Give one source: live.stream=NAME for a stream, or live.replay=FILE for a recording."
        )
    if live.replay and not absolute(live.replay).exists():
        raise UserError(f"live.replay: {absolute(live.replay)} does not exist. Give a recording.")


def _check_table(data: Data) -> None:
    if not data.path:
        raise UserError("data.features names columns of a table. Add data.path=TABLE.csv.")
    defaults = vars(Data())
    changed = [key for key, value in vars(data).items() if value != defaults[key]]
    unfit_keys = [f"data.{key}" for key in changed if key not in _TABLE_KEYS]
    if unfit_keys:
        raise UserError(
            f"With data.features each row is a trial, and there is no signal, marker or log. "
            f"Drop {listing(unfit_keys)}; data.filter chooses rows."
        )


def _check_simulated(data: Data) -> None:
    """Without a path the simulator runs, so settings for real recordings mean a forgotten path."""
    if data.source:
        raise UserError(
            "This preset needs its recordings. "
            f"Download them from {data.source}, then add data.path=FOLDER."
        )
    if data.stimulus or data.rt_column or data.log:
        raise UserError("Markers are set but data.path is not. Add data.path=FILE_OR_FOLDER.")


def _check_subject_pattern(pattern: str) -> None:
    try:
        re.compile(pattern)
    except re.error as error:
        raise UserError(f"data.subject_pattern is not a regular expression: {error}.") from None
