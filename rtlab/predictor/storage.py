"""The model folder: `predictor.json` and `weights.safetensors`. docs/runs.md gives the format."""

import hashlib
import json
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
import safetensors.numpy

import rtlab
from rtlab.config.parse import build, plain
from rtlab.config.schema import RESULT_KEYS, Training
from rtlab.config.targets import TARGET, check_known_kinds, target_of, targets_in, untrusted
from rtlab.datamodules.inputs import Scaler
from rtlab.errors import UserError, listing, one_line
from rtlab.models.contract import State, nest, unnest
from rtlab.predictor.extra_stage import ExtraStage
from rtlab.predictor.pipeline import Pipeline, unfitted_model
from rtlab.predictor.validation import check_description, check_prediction
from rtlab.representations.recipe import Recipe
from rtlab.runtime.files import read_json, write_bytes, write_json
from rtlab.tasks.calibration import Calibration
from rtlab.tasks.spread import Spread
from rtlab.trials.history import History

FORMAT_VERSION = 3

_DESCRIPTION_FILE = "predictor.json"
_WEIGHTS_FILE = "weights.safetensors"
# Stands in the place of weights that were deleted on purpose, and says why.
REMOVED_NOTE = "weights_removed.txt"
# An array of a model whose name ends so holds the bytes of a file of its own.
_SKOPS_SUFFIX = ".skops"
# From this format on, predictor.json has a checksum, and nested targets are built.
_CHECKED_FORMAT = 3
_CHECKSUM_KEY = "description_sha256"

# NumPy's codes for booleans, signed and unsigned integers, and floats.
_NUMERIC_KINDS = "biuf"


def save_pipeline(pipeline: Pipeline, folder: Path) -> None:
    """Write the arrays of the scaler and the model into one file, and all else into the other."""
    arrays = nest(scaler=asdict(pipeline.scaler), model=pipeline.model.save())
    skops_names = [name for name in arrays if name.endswith(_SKOPS_SUFFIX)]
    skops_files = {name: arrays.pop(name).tobytes() for name in skops_names}
    for name, content in skops_files.items():
        write_bytes(folder / _file_name(name), content)
    weights = _as_safetensors(arrays)
    write_bytes(folder / _WEIGHTS_FILE, weights)

    calibration = pipeline.calibration
    description = {
        "format_version": FORMAT_VERSION,
        "rtlab_version": rtlab.__version__,
        "weights_sha256": _sha256(weights),
        "skops_sha256": {name: _sha256(content) for name, content in skops_files.items()},
        "settings": plain(pipeline.settings, RESULT_KEYS),
        "recipe": plain(pipeline.recipe),
        "history": plain(calibration.history) if calibration.history else None,
        "spread": plain(calibration.spread) if calibration.spread else None,
        "extra_stage": plain(pipeline.extra_stage) if pipeline.extra_stage else None,
        "subjects": pipeline.subjects,
        "simulated": pipeline.simulated,
        "swing_uv": pipeline.ptp_uv,
        "slope": calibration.slope,
        "intercept": calibration.intercept,
        "alarm_chance": calibration.alarm_threshold,
        "trial_ids": pipeline.trial_ids,
    }
    write_json(folder / _DESCRIPTION_FILE, description | {_CHECKSUM_KEY: _checksum(description)})


def load_pipeline(folder: Path, trust_code: bool = False) -> Pipeline:
    """Read what `save_pipeline` wrote. A damaged or edited folder is refused, and a newer format.

    Unless `trust_code`, so is one that names a function, or a class of no known kind.
    """
    if (folder / REMOVED_NOTE).is_file():
        raise UserError(f"{folder}: {(folder / REMOVED_NOTE).read_text(encoding='utf-8')}")
    try:
        description = read_json(folder / _DESCRIPTION_FILE)
        _check_version(description["format_version"], folder)
        settings = _settings(description)
        if not trust_code:
            check_known_kinds(_built_settings(description), folder)
        has_checksum = description["format_version"] >= _CHECKED_FORMAT
        if has_checksum:
            _check_unchanged(description)
        else:
            check_description(description, folder)

        weights = _read_checked(folder / _WEIGHTS_FILE, description["weights_sha256"])
        arrays = safetensors.numpy.load(weights)
        for name, sha256 in description.get("skops_sha256", {}).items():
            content = _read_checked(folder / _file_name(name), sha256)
            if not trust_code:
                _check_skops_types(content, folder)
            arrays[name] = np.frombuffer(content, np.uint8)
        pipeline = _rebuild(description, settings, arrays)
        if not has_checksum:
            check_prediction(pipeline)
        return pipeline
    except (OSError, ValueError, LookupError, TypeError, AttributeError) as error:
        raise UserError(
            f"{folder} is not a whole model folder ({type(error).__name__}: {one_line(error)}). "
            "Copy it again, or train again."
        ) from None


def weights_files(folder: Path) -> list[Path]:
    """Those of all model folders at or below `folder`."""
    return [*folder.rglob(_WEIGHTS_FILE), *folder.rglob(f"*{_SKOPS_SUFFIX}")]


def _settings(description: dict[str, Any]) -> Training:
    """Before format 3, a model got the nested targets of its settings as they were written."""
    settings = build(Training, description["settings"])
    has_nested_targets = len(list(targets_in(settings.model))) > 1
    if description["format_version"] < _CHECKED_FORMAT and has_nested_targets:
        return replace(settings, model=settings.model | {"_recursive_": False})
    return settings


def _built_settings(description: dict[str, Any]) -> dict[str, Any]:
    """The settings whose targets loading or predicting may call. The others serve only a fit."""
    settings = description["settings"]
    model = dict(settings["model"])
    if description["format_version"] < _CHECKED_FORMAT:
        model = {TARGET: model[TARGET]}
    elif "loss" in getattr(target_of(model, "model"), "unbuilt_settings", ()):
        model.pop("loss", None)
    return {
        "model": model,
        "posthoc": settings["posthoc"],
        "datamodule": {"transform": description["recipe"]["datamodule"].get("transform")},
    }


def _check_skops_types(content: bytes, folder: Path) -> None:
    from rtlab.models.classical.estimator import unknown_types  # it imports scikit-learn

    unknown = unknown_types(content)
    if unknown:
        raise untrusted(folder, listing(unknown))


def _file_name(array_name: str) -> str:
    """Such as "fast_estimator.skops" for "model/fast/estimator.skops"."""
    return array_name.removeprefix("model/").replace("/", "_")


def _sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _read_checked(path: Path, sha256: str) -> bytes:
    content = path.read_bytes()
    if _sha256(content) != sha256:
        raise ValueError(f"{path.name} is not the file that was saved")
    return content


def _checksum(description: dict[str, Any]) -> str:
    """Of all values but the `_target_` names, which must be edited when a class has moved."""

    def without_targets(values: dict[str, Any]) -> dict[str, Any]:
        return {key: value for key, value in values.items() if key not in (TARGET, _CHECKSUM_KEY)}

    values = json.loads(json.dumps(description), object_hook=without_targets)
    return _sha256(json.dumps(values, sort_keys=True).encode())


def _check_unchanged(description: dict[str, Any]) -> None:
    if description[_CHECKSUM_KEY] != _checksum(description):
        raise ValueError(f"{_DESCRIPTION_FILE} has been changed since it was saved")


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


def _rebuild(description: dict[str, Any], settings: Training, arrays: State) -> Pipeline:
    recipe = Recipe.from_plain(description["recipe"])
    model = unfitted_model(settings, recipe)
    model.load(unnest(arrays, "model"))

    history = description["history"]
    spread = description["spread"]
    extra_stage = description.get("extra_stage")  # formats 1 and 2 have none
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
        recipe=recipe,
        scaler=Scaler(**unnest(arrays, "scaler")),
        model=model,
        subjects=description["subjects"],
        simulated=description["simulated"],
        ptp_uv=description["swing_uv"],
        calibration=calibration,
        extra_stage=ExtraStage.from_plain(extra_stage) if extra_stage else None,
        trial_ids=description["trial_ids"],
    )
