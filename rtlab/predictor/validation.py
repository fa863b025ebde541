"""What can be checked of a `predictor.json` that has no checksum: formats 1 and 2.

Each check raises a ValueError that names the entry. An edit from one plausible number to another
cannot be found.
"""

import json
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from rtlab.config.data import MAX_WINDOW_S, MIN_WINDOW_S
from rtlab.errors import one_line
from rtlab.io.recordings.channels import template
from rtlab.predictor.pipeline import Pipeline
from rtlab.representations.recipe import Recipe

_HISTORY_INPUTS = 6
_SPREAD_QUANTILES = 201
_UNIT_LENGTH_TOLERANCE = 0.01
_TRIAL_WINDOW_S = 2.0
_TRIAL_WINDOW_UV = 10.0


def check_description(description: dict[str, Any], folder: Path) -> None:
    """Check each entry's type and range, and the entries against each other and `MLmodel`."""
    settings, recipe = description["settings"], description["recipe"]
    _require(description, "subjects", _are_texts)
    _require(description, "simulated", lambda value: isinstance(value, bool))
    _require(description, "swing_uv", lambda value: _is_number(value) and value > 0)
    _require(description, "slope", _is_number)
    _require(description, "intercept", _is_number)
    _require(description, "alarm_chance", lambda value: value is None or _is_number(value, 0))
    _require(description, "history", lambda value: value is None or _is_history(value))
    _require(description, "spread", lambda value: value is None or _is_spread(value))
    for part in ("train", "val", "test"):
        _require(description["trial_ids"], part, _are_texts)

    _require(recipe, "channels", lambda names: _are_texts(names) and len(set(names)) == len(names))
    _require(recipe, "positions", lambda places: len(places) == len(recipe["channels"]))
    _require(recipe, "positions", lambda places: all(map(_is_position, places)))
    if recipe["datamodule"]["name"] == "table":
        return
    _require(recipe, "sfreq", lambda value: _is_number(value, 1))
    _require(recipe, "window_s", _is_window)
    asked_window = settings["data"]["window_s"]
    _require(
        recipe, "window_s", lambda value: value == asked_window or not _is_window(asked_window)
    )
    _require(recipe, "preprocess", lambda value: value == settings["preprocess"])
    _require(recipe, "datamodule", lambda value: value == settings["datamodule"])
    _check_channels_against_positions(recipe["channels"], recipe["positions"])
    for name, value in _signature_defaults(folder).items():
        if recipe.get(name, value) != value:
            raise ValueError(f"the entry {name} of predictor.json is not that of MLmodel")


def check_prediction(pipeline: Pipeline) -> None:
    """Predict for one window of noise, which shows whether the arrays fit the recipe."""
    try:
        outputs = pipeline.raw(_trial_input(pipeline.recipe)[None], np.arange(1))
    except (ValueError, RuntimeError, IndexError) as error:
        raise ValueError(f"predictor.json does not fit the weights: {one_line(error)}") from None
    classes = pipeline.task.classes
    if outputs.shape[1:] != ((len(classes),) if classes else ()):
        raise ValueError("the task of predictor.json does not fit the weights")


def _trial_input(recipe: Recipe) -> np.ndarray:
    if not recipe.representation.reads_signal:
        return np.zeros(recipe.shape, np.float32)
    window_s = _TRIAL_WINDOW_S if recipe.window_s == "wait" else recipe.window_s
    shape = len(recipe.channels), round(window_s * recipe.sfreq)
    noise_uv = _TRIAL_WINDOW_UV * np.random.default_rng(0).standard_normal(shape, np.float32)
    return recipe.represent(noise_uv, recipe.sfreq)


def _require(values: dict[str, Any], key: str, is_valid: Callable[[Any], bool]) -> None:
    if not is_valid(values.get(key)):
        raise ValueError(f"the entry {key} of predictor.json is not as rtlab wrote it")


def _check_channels_against_positions(names: list[str], positions: list[Any]) -> None:
    """A channel must not lie exactly at the standard position of another of the channels."""
    standard = template()
    owners = {standard[name]: name for name in names if name in standard}
    for name, position in zip(names, positions, strict=True):
        place = tuple(position or ())
        if place in owners and place != standard.get(name):
            raise ValueError(
                f"the channels of predictor.json have been reordered: {name} has the position "
                f"of {owners[place]}"
            )


def _signature_defaults(folder: Path) -> dict[str, Any]:
    """The channels and the rate as `MLmodel` holds them, where the folder has that file."""
    try:
        signature = yaml.safe_load((folder / "MLmodel").read_bytes())["signature"]
        return {param["name"]: param["default"] for param in json.loads(signature["params"])}
    except (OSError, yaml.YAMLError, ValueError, LookupError, TypeError):
        return {}


def _is_number(value: Any, least: float = -math.inf, most: float = math.inf) -> bool:
    return type(value) in (int, float) and math.isfinite(value) and least <= value <= most


def _are_numbers(values: Any, count: int) -> bool:
    return isinstance(values, list) and len(values) == count and all(map(_is_number, values))


def _are_texts(values: Any) -> bool:
    return isinstance(values, list) and all(isinstance(value, str) for value in values)


def _is_window(value: Any) -> bool:
    return value == "wait" or _is_number(value, MIN_WINDOW_S, MAX_WINDOW_S)


def _is_position(place: Any) -> bool:
    if place is None:
        return True
    return _are_numbers(place, 3) and abs(math.hypot(*place) - 1) < _UNIT_LENGTH_TOLERANCE


def _is_history(history: dict[str, Any]) -> bool:
    others = [value for key, value in history.items() if key != "weights"]
    return _are_numbers(history["weights"], _HISTORY_INPUTS) and all(map(_is_number, others))


def _is_spread(spread: dict[str, Any]) -> bool:
    quantiles = spread["log_ratios"]
    return (
        _are_numbers(quantiles, _SPREAD_QUANTILES)
        and quantiles == sorted(quantiles)
        and _is_number(spread.get("exponent", 1))
    )
