"""A run's `output_dir`.

Its files are made aside and moved in when all are whole, `metrics.json` last. So a folder that
holds `metrics.json` holds a whole run.
"""

import math
import re
import uuid
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import Any

import yaml
from filelock import FileLock

from rtlab.config.parse import plain
from rtlab.config.paths import DATA_PATHS, after_move, moved_data_paths
from rtlab.config.schema import PLACE_KEYS, RESULT_KEYS, Settings
from rtlab.errors import UserError, listing
from rtlab.runtime.files import absolute, read_json, remove, rename, write_json, write_text
from rtlab.tracking.address import database_of, with_database, without_password

# All that a command may write, in the order in which it is moved in.
RUN_FILES = (
    "config.yaml",
    "model",
    "folds",
    "figures",
    "report.html",
    "methods.txt",
    "predictions.csv",
    "subjects.csv",
    "contrast.csv",
    "trials.csv",
    "features.csv",
    "ranking.csv",
    "steps.csv",
    "comparison.csv",
    "comparison.md",
    "comparison.tex",
    "datasets.csv",
    "jobs.csv",
    "nested.csv",
    "timing.json",
    "metrics.json",
)
# The first line of config.yaml is this and the command's name.
_HEADER = "# rtlab "
# These take long to make again, so only the same command may replace them.
_COSTLY_KINDS = ("train", "sweep", "analyze")


class RunFolder:
    """A run replaces the files of an earlier run in the same folder, and touches no others.

    `kind` is the command that writes it. Without `output_dir` it is a new folder in `outputs/`.
    """

    def __init__(self, output_dir: str | None, kind: str) -> None:
        self.path = absolute(output_dir or _new_folder(kind))
        self.kind = kind
        self._check_is_folder()
        self._check_nothing_is_lost()

    def files(self) -> list[Path]:
        """Those of RUN_FILES that it holds now."""
        paths = [self.path / name for name in RUN_FILES]
        return [path for path in paths if path.exists()]

    @contextmanager
    def writing(
        self, settings: Settings, metrics: Mapping[str, float], *more_keys: str
    ) -> Iterator[Path]:
        """As `staging`, and add `config.yaml` and `metrics.json`.

        `more_keys` names the settings that this command reads beside those of a training.
        """
        with self.staging() as stage:
            yield stage
            write_text(stage / "config.yaml", self._config_text(settings, more_keys))
            write_metrics(stage, metrics)

    @contextmanager
    def staging(self) -> Iterator[Path]:
        """Yield an empty folder, whose files replace the earlier run's unless the block fails."""
        self.path.mkdir(parents=True, exist_ok=True)
        stage = self.path / ".partial"
        lock = self.path / ".lock"
        with FileLock(lock):
            remove(stage)
            try:
                stage.mkdir()
                yield stage
                self._move_in(stage)
            finally:
                remove(stage)
        with suppress(PermissionError):  # on Windows, if the next run has it open already
            remove(lock)

    def _check_is_folder(self) -> None:
        upwards = (self.path, *self.path.parents)
        nearest = next(path for path in upwards if path.exists())
        if not nearest.is_dir():
            raise UserError(f"output_dir: {nearest} is a file. Name a folder.")

    def _check_nothing_is_lost(self) -> None:
        earlier_kind = folder_kind(self.path)
        if earlier_kind is None and self.files():
            names = listing(path.name for path in self.files())
            raise UserError(
                f"output_dir: {self.path} holds {names}, which rtlab did not write and would "
                "replace. Name another folder."
            )
        if earlier_kind in _COSTLY_KINDS and earlier_kind != self.kind:
            raise UserError(
                f"output_dir: {self.path} holds the result of `rtlab {earlier_kind}`. "
                "Name another folder."
            )

    def _config_text(self, settings: Settings, more_keys: Sequence[str]) -> str:
        keys = (*RESULT_KEYS, *more_keys, *PLACE_KEYS)
        values = plain(settings, keys) | {"output_dir": str(self.path)}
        text = yaml.safe_dump(values, sort_keys=False, allow_unicode=True)
        return f"{_HEADER}{self.kind}\n{without_password(text)}"

    def _move_in(self, stage: Path) -> None:
        """`metrics.json` is the first to go and the last to come."""
        self._move_out(stage / "earlier")
        for name in RUN_FILES:
            if (stage / name).exists():
                rename(stage / name, self.path / name)

    def _move_out(self, aside: Path) -> None:
        """All of the earlier run's files or none: Windows moves no file that is open."""
        aside.mkdir()
        moved: list[Path] = []
        for path in reversed(self.files()):
            try:
                rename(path, aside / path.name)
            except PermissionError as error:
                for earlier in reversed(moved):
                    rename(aside / earlier.name, earlier)
                raise UserError(
                    f"output_dir: {path} cannot be replaced: {error.strerror}. Close any program "
                    "that has it open, or name another folder, and run again."
                ) from None
            moved.append(path)


@contextmanager
def removed_if_empty(folder: Path) -> Iterator[None]:
    """Hydra makes a job's folder before the job. If nothing is written there, none is left."""
    new_folders = [path for path in (folder, *folder.parents) if not path.exists()]
    try:
        yield
    finally:
        for path in new_folders:
            with suppress(OSError):  # it holds something
                path.rmdir()


def _new_folder(kind: str) -> Path:
    now = f"{datetime.now():%Y-%m-%d_%H-%M-%S}"
    suffix = uuid.uuid4().hex[:4]  # for runs that start in the same second
    return Path("outputs") / f"{now}_{kind}_{suffix}"


def write_metrics(folder: Path, metrics: Mapping[str, float]) -> None:
    """Write metrics.json. JSON has no NaN, so what is not finite is written as null."""
    stored = {name: value if math.isfinite(value) else None for name, value in metrics.items()}
    write_json(folder / "metrics.json", stored)


def read_metrics(folder: Path) -> dict[str, float]:
    """A run's metrics.json, with NaN for null."""
    stored = read_json(folder / "metrics.json")
    return {name: math.nan if value is None else value for name, value in stored.items()}


def write_curves(folder: Path, curves: Mapping[str, Sequence[float]]) -> None:
    """Write a model's learning curves into its folder, with null for what is not finite."""
    stored = {
        name: [value if math.isfinite(value) else None for value in values]
        for name, values in curves.items()
    }
    write_json(folder / "curves.json", stored)


def read_curves(folder: Path) -> dict[str, list[float]]:
    """What `write_curves` wrote. A model without epochs has none, and nor has a released one."""
    if not (folder / "curves.json").exists():
        return {}
    return {
        name: [math.nan if value is None else value for value in values]
        for name, values in read_json(folder / "curves.json").items()
    }


def is_whole(folder: Path) -> bool:
    """Whether the run that wrote a folder came to its end."""
    return (folder / "metrics.json").exists()


def folder_kind(folder: Path) -> str | None:
    """The command that wrote a folder, or None if rtlab did not."""
    try:
        config = (folder / "config.yaml").read_text(encoding="utf-8", errors="replace")
    except OSError:
        return None
    first_line = config.partition("\n")[0]
    if not first_line.startswith(_HEADER):
        return None
    return first_line.removeprefix(_HEADER)


def run_id_of(folder: Path) -> str | None:
    """The MLflow id of the training run that a folder holds, if it is whole."""
    flavor = folder / "model" / "MLmodel"
    if not (is_whole(folder) and flavor.exists()):
        return None
    match = re.search(r"^run_id: '?(\w+)", flavor.read_text(encoding="utf-8"), re.MULTILINE)
    return match[1] if match else None


def stored_config(folder: Path) -> dict[str, Any]:
    """The config.yaml of a run folder, or nothing if it is no readable one of rtlab's."""
    if folder_kind(folder) is None:
        return {}
    try:
        config = yaml.safe_load((folder / "config.yaml").read_bytes())
    except yaml.YAMLError:
        return {}
    return config if isinstance(config, dict) and config.get("output_dir") else {}


def present_paths(folder: Path) -> dict[str, str | None]:
    """The settings of a run folder that are paths, as they are now that the folder is here.

    If it has moved with its project, they lead into that project. A cache or a store that is
    nowhere to be found is left to its default, and is not made again in the old place.
    """
    config = stored_config(folder)
    if not config:
        return {}
    old_folder = Path(config["output_dir"])
    data = config.get("data") or {}
    data |= moved_data_paths(data, old_folder, folder)
    paths = {f"data.{name}": data[name] for name in DATA_PATHS if data.get(name)}
    paths["output_dir"] = str(folder)

    def present(path: str) -> str | None:
        return path if old_folder == folder else after_move(path, old_folder, folder)

    if config.get("cache_dir"):
        paths["cache_dir"] = present(config["cache_dir"]) or Settings().cache_dir
    uri = (config.get("tracking") or {}).get("uri") or ""
    database = database_of(uri) if uri else None
    if database is not None and database.is_absolute():
        found = present(str(database))
        paths["tracking.uri"] = found and with_database(uri, Path(found))
    return paths
