"""What `run=` means."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from rtlab.config.schema import Settings, Tracking
from rtlab.errors import UserError
from rtlab.files import absolute
from rtlab.tracking.store import Store, without_password

_CHOICES = "Give an MLflow run id, `latest`, or a model folder."


def find_run(reference: str, store: Store) -> Any:
    """`latest` is the newest finished training run: in the experiment if one is named, else in any."""
    where = without_password(store.uri)
    if reference == "latest":
        runs = store.search(
            {"rtlab.kind": "train"}, anywhere=store.experiment == Tracking().experiment
        )
        if not runs:
            raise UserError(
                f"run=latest: {where} holds no finished training run. Run `rtlab train`, or set tracking.uri."
            )
        return max(runs, key=lambda run: run.info.end_time or 0)
    if not re.fullmatch(r"[0-9a-f]{32}", reference):
        raise UserError(f"run={reference} is no folder and no run id. {_CHOICES}")
    if (run := store.get(reference)) is None:
        raise UserError(
            f"run={reference} is not in {where}. Set tracking.uri to the store that holds it."
        )
    return run


def model_folder(reference: str | None, settings: Settings, also: Sequence[str] = ()) -> Path:
    """The model folder of a run, with the run's files named in `also` beside it."""
    if not reference:
        raise UserError(f"run= is missing. {_CHOICES}")
    path = absolute(reference)
    if reference == "latest" or not path.exists():
        store = Store(settings.tracking)
        run = find_run(reference, store)
        kind = run.data.tags.get("rtlab.kind")
        if kind != "train" or run.info.status != "FINISHED":
            raise UserError(
                f"run={reference} is a {run.info.status} run of kind `{kind}`. Only a FINISHED `train` run holds "
                "a model."
            )
        path = store.files(run, ["model", *also], absolute(settings.cache_dir))
    for folder in (path, path / "model"):
        if (folder / "predictor.json").is_file():
            return folder
    raise UserError(f"run={reference}: {path} holds no model (no predictor.json). {_CHOICES}")


def fold_folders(folder: Path, folds: int | str) -> list[Path]:
    """The models that made a run's test predictions: the model itself, or those of its folds beside it."""
    if folds == 1 or folder.parent.name == "folds":
        return [folder]
    found = [path for path in (folder.parent / "folds").glob("*") if path.name.isdigit()]
    return sorted(found, key=lambda path: int(path.name))
