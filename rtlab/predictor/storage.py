"""The model folder: `predictor.json` and `weights.safetensors`. docs/runs.md gives the format."""

import hashlib
from dataclasses import asdict
from pathlib import Path

import numpy as np
import safetensors.numpy

import rtlab
from rtlab.config.parse import build, plain
from rtlab.config.schema import RESULT_KEYS, Training
from rtlab.datamodules.inputs import Scaler
from rtlab.errors import UserError
from rtlab.files import read_json, write_bytes, write_json
from rtlab.models.contract import nest, unnest
from rtlab.predictor.fitting import new_model
from rtlab.predictor.pipeline import Pipeline
from rtlab.representations.recipe import Recipe
from rtlab.trials.history import History
from rtlab.trials.spread import Spread

FORMAT_VERSION = 1
_PLAIN_FIELDS = ("subjects", "simulated", "swing_uv", "slope", "intercept", "trial_ids")


def save_pipeline(pipeline: Pipeline, folder: Path) -> None:
    arrays = nest(scaler=asdict(pipeline.scaler), model=pipeline.model.save())
    for name, value in arrays.items():
        if np.asarray(value).dtype.kind not in "biuf":
            raise UserError(
                f"A model must save numeric arrays, but {name} is of type {np.asarray(value).dtype}."
            )
    weights = safetensors.numpy.save(
        {name: np.array(value, order="C") for name, value in arrays.items()}
    )
    write_bytes(folder / "weights.safetensors", weights)
    description = {
        "format_version": FORMAT_VERSION,
        "rtlab_version": rtlab.__version__,
        "weights_sha256": hashlib.sha256(weights).hexdigest(),
        "settings": plain(pipeline.settings, RESULT_KEYS),
        "recipe": plain(pipeline.recipe),
        "history": pipeline.history and plain(pipeline.history),
        "spread": pipeline.spread and plain(pipeline.spread),
    }
    write_json(
        folder / "predictor.json",
        description | {name: getattr(pipeline, name) for name in _PLAIN_FIELDS},
    )


def load_pipeline(folder: Path) -> Pipeline:
    try:
        stored = read_json(folder / "predictor.json")
        if stored["format_version"] > FORMAT_VERSION:
            raise UserError(
                f"{folder} has format version {stored['format_version']}, and this rtlab reads up to {FORMAT_VERSION}. "
                "Upgrade rtlab."
            )
        weights = (folder / "weights.safetensors").read_bytes()
        if hashlib.sha256(weights).hexdigest() != stored["weights_sha256"]:
            raise ValueError("weights.safetensors is not the file that was saved")
        arrays, settings = safetensors.numpy.load(weights), build(Training, stored["settings"])
        model = new_model(settings)
        model.load(unnest(arrays, "model"))
        return Pipeline(
            settings,
            Recipe.from_plain(stored["recipe"]),
            Scaler(**unnest(arrays, "scaler")),
            model,
            history=stored["history"] and History(**stored["history"]),
            spread=stored["spread"] and Spread(**stored["spread"]),
            **{name: stored[name] for name in _PLAIN_FIELDS},
        )
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise UserError(
            f"{folder} is not a whole model folder ({error!r}). Copy it again, or train again."
        ) from None
