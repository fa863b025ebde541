"""The model folder: `predictor.json` and `weights.safetensors`. docs/runs.md gives the format."""

import hashlib
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import safetensors.numpy

import rtlab
from rtlab.config.parse import build, plain
from rtlab.config.schema import RESULT_KEYS, Training
from rtlab.datamodules.inputs import Scaler
from rtlab.errors import UserError
from rtlab.models.contract import State, nest, unnest
from rtlab.predictor.fitting import new_model
from rtlab.predictor.pipeline import Pipeline
from rtlab.representations.recipe import Recipe
from rtlab.runtime.files import read_json, write_bytes, write_json
from rtlab.tasks.calibration import Calibration
from rtlab.tasks.spread import Spread
from rtlab.trials.history import History

FORMAT_VERSION = 2

_DESCRIPTION_FILE = "predictor.json"
_WEIGHTS_FILE = "weights.safetensors"

# NumPy's codes for booleans, signed and unsigned integers, and floats.
_NUMERIC_KINDS = "biuf"


def save_pipeline(pipeline: Pipeline, folder: Path) -> None:
    """Write the arrays of the scaler and the model into one file, and all else into the other."""
    arrays = nest(scaler=asdict(pipeline.scaler), model=pipeline.model.save())
    weights = _as_safetensors(arrays)
    write_bytes(folder / _WEIGHTS_FILE, weights)

    calibration = pipeline.calibration
    description = {
        "format_version": FORMAT_VERSION,
        "rtlab_version": rtlab.__version__,
        "weights_sha256": hashlib.sha256(weights).hexdigest(),
        "settings": plain(pipeline.settings, RESULT_KEYS),
        "recipe": plain(pipeline.recipe),
        "history": plain(calibration.history) if calibration.history else None,
        "spread": plain(calibration.spread) if calibration.spread else None,
        "subjects": pipeline.subjects,
        "simulated": pipeline.simulated,
        "swing_uv": pipeline.ptp_uv,
        "slope": calibration.slope,
        "intercept": calibration.intercept,
        "alarm_chance": calibration.alarm_threshold,
        "trial_ids": pipeline.trial_ids,
    }
    write_json(folder / _DESCRIPTION_FILE, description)


def load_pipeline(folder: Path) -> Pipeline:
    """Read what `save_pipeline` wrote. A damaged folder, or one of a newer format, is refused."""
    try:
        description = read_json(folder / _DESCRIPTION_FILE)
        _check_version(description["format_version"], folder)
        weights = (folder / _WEIGHTS_FILE).read_bytes()
        if hashlib.sha256(weights).hexdigest() != description["weights_sha256"]:
            raise ValueError(f"{_WEIGHTS_FILE} is not the file that was saved")
        return _rebuild(description, safetensors.numpy.load(weights))
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise UserError(
            f"{folder} is not a whole model folder ({error!r}). Copy it again, or train again."
        ) from None


def _as_safetensors(arrays: State) -> bytes:
    row_major = {}
    for name, values in arrays.items():
        array = np.array(values, order="C")  # safetensors copies the memory as it lies
        if array.dtype.kind not in _NUMERIC_KINDS:
            raise UserError(
                f"A model must save numeric arrays, but {name} is of type {array.dtype}."
            )
        row_major[name] = array
    return safetensors.numpy.save(row_major)


def _check_version(version: int, folder: Path) -> None:
    if version > FORMAT_VERSION:
        raise UserError(
            f"{folder} has format version {version}, and this rtlab reads up to "
            f"{FORMAT_VERSION}. Upgrade rtlab."
        )


def _rebuild(description: dict[str, Any], arrays: State) -> Pipeline:
    settings = build(Training, description["settings"])
    model = new_model(settings)
    model.load(unnest(arrays, "model"))

    history = description["history"]
    spread = description["spread"]
    calibration = Calibration(
        slope=description["slope"],
        intercept=description["intercept"],
        history=History(**history) if history else None,
        spread=Spread(**spread) if spread else None,
        alarm_threshold=description.get("alarm_chance"),  # format 1 has none
        rt_limits_ms=settings.data.rt_limits_ms,
    )
    return Pipeline(
        settings=settings,
        recipe=Recipe.from_plain(description["recipe"]),
        scaler=Scaler(**unnest(arrays, "scaler")),
        model=model,
        subjects=description["subjects"],
        simulated=description["simulated"],
        ptp_uv=description["swing_uv"],
        calibration=calibration,
        trial_ids=description["trial_ids"],
    )
