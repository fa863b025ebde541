"""What `run=` means: a folder, an MLflow run id, `latest`, or a model's address in MLflow."""

import filecmp
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from rtlab.config.data import Data
from rtlab.config.parse import plain
from rtlab.config.paths import moved_data_paths
from rtlab.config.schema import Settings, Tracking
from rtlab.errors import UserError
from rtlab.runtime import console
from rtlab.runtime.files import absolute
from rtlab.tracking.address import without_password
from rtlab.tracking.registry import MODELS_SCHEME, find_model, model_files
from rtlab.tracking.run_folder import stored_config
from rtlab.tracking.store import Store

_CHOICES = "Give an MLflow run id, `latest`, a models:/ address, or a model folder."
_RUN_ID = re.compile(r"(?:runs:/)?(?P<id>[0-9a-f]{32})(?:/model)?")


def model_folder(reference: str | None, settings: Settings, also: Sequence[str] = ()) -> Path:
    """The model folder of a run, with the run's files named in `also` beside it."""
    if not reference:
        raise UserError(f"run= is missing. {_CHOICES}")
    if is_on_disk(reference):
        path = absolute(reference)
    elif reference.startswith(MODELS_SCHEME):
        store = Store(settings.tracking)
        path = _folder_at_address(reference, store, also, absolute(settings.cache_dir))
    else:
        store = Store(settings.tracking)
        run = _finished_training(reference, store)
        path = store.files(run, ["model", *also], absolute(settings.cache_dir))
    for folder in (path, path / "model"):
        if (folder / "predictor.json").is_file():
            return folder
    raise UserError(f"run={reference}: {path} holds no model (no predictor.json). {_CHOICES}")


def pinned(reference: str | None, tracking: Tracking) -> str | None:
    """What `latest` or a model's alias stands for now: a run id, or models:/NAME/VERSION."""
    if reference == "latest":
        return _latest_training(Store(tracking)).info.run_id
    if not reference or not reference.startswith(MODELS_SCHEME):
        return reference
    address = find_model(reference, Store(tracking)).address
    if address != reference:
        console.say(f"{reference} is {address}.")
    return address


def data_after_move(data: Data, model_dir: Path) -> Data:
    """A model's data settings, with the paths that they have now if its project has moved."""
    run_dir = model_dir.parents[1] if model_dir.parent.name == "folds" else model_dir.parent
    config = stored_config(run_dir)
    if not config:
        return data
    moved: dict[str, Any] = moved_data_paths(plain(data), Path(config["output_dir"]), run_dir)
    return replace(data, **moved)


def _folder_at_address(address: str, store: Store, also: Sequence[str], cache_dir: Path) -> Path:
    """A logged model has no folds beside it, so for those take its run's copy of the same model."""
    model = find_model(address, store)
    folder = model_files(model, store, cache_dir)
    run = store.get(model.run_id) if also and model.run_id else None
    if run is None:
        return folder
    copy_in_run = store.files(run, ["model", *also], cache_dir) / "model"
    return copy_in_run if _is_same_model(folder, copy_in_run) else folder


def _is_same_model(folder: Path, other: Path) -> bool:
    """predictor.json holds the checksum of the weights."""
    same, _, _ = filecmp.cmpfiles(folder, other, ["predictor.json"], shallow=False)
    return bool(same)


def is_on_disk(reference: str) -> bool:
    """Whether a reference is a path, and not one to look up in the store."""
    return reference != "latest" and absolute(reference).exists()


def find_run(reference: str, store: Store) -> Any:
    """The MLflow run that a run id, `latest` or a model's address stands for."""
    if reference == "latest":
        return _latest_training(store)
    run_id = _run_id(reference, store)
    run = store.get(run_id) if run_id else None
    if run is None:
        raise UserError(
            f"run={reference} is not in {without_password(store.uri)}. "
            "Set tracking.uri to the store that holds it."
        )
    return run


def _run_id(reference: str, store: Store) -> str | None:
    if reference.startswith(MODELS_SCHEME):
        return find_model(reference, store).run_id
    match = _RUN_ID.fullmatch(reference)
    if match is None:
        raise UserError(f"run={reference} is no folder and no run id. {_CHOICES}")
    return match["id"]


def _latest_training(store: Store) -> Any:
    """The training run that finished last: in the experiment if one is named, else in any."""
    names_no_experiment = store.experiment == Tracking().experiment
    run = store.last_finished({"rtlab.kind": "train"}, anywhere=names_no_experiment)
    if run is None:
        raise UserError(
            f"run=latest: {without_password(store.uri)} holds no finished training run. "
            "Run `rtlab train`, or set tracking.uri."
        )
    return run


def _finished_training(reference: str, store: Store) -> Any:
    run = find_run(reference, store)
    kind = run.data.tags.get("rtlab.kind")
    if kind != "train" or run.info.status != "FINISHED":
        raise UserError(
            f"run={reference} is a {run.info.status} run of kind `{kind}`. "
            "Only a FINISHED `train` run holds a model."
        )
    return run


def fold_folders(folder: Path, folds: int | str) -> list[Path]:
    """The models that made a run's test predictions, in the order of its folds.

    That is the model in `folder` itself, or else those in `folds/` beside it. `folds` is the
    run's `split.folds`.
    """
    is_of_one_fold = folds == 1 or folder.parent.name == "folds"
    if is_of_one_fold:
        return [folder]
    folds_dir = folder.parent / "folds"
    numbered = [path for path in folds_dir.glob("*") if path.name.isdigit()]
    return sorted(numbered, key=lambda path: int(path.name))


def reused_models(settings: Settings) -> list[Path]:
    """The model folders of `posthoc.run`: one for each fit, of which the kept one is last.

    For `init.run` it is the one folder that all fits start from.
    Each is loaded once, which refuses one that is damaged or not trusted.
    """
    if not (settings.posthoc.run or settings.init.run):
        return []
    from rtlab.predictor.storage import load_pipeline  # it imports the models

    if settings.init.run:
        folder = model_folder(settings.init.run, settings)
        load_pipeline(folder, settings.trust_code)
        return [folder]

    kept = model_folder(settings.posthoc.run, settings, ["folds"])
    folds = load_pipeline(kept, settings.trust_code).settings.split.folds
    folders = list(dict.fromkeys([*fold_folders(kept, folds), kept]))
    for folder in folders[:-1]:
        load_pipeline(folder, settings.trust_code)
    return folders
