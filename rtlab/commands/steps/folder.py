"""A run's `output_dir`. Its files are made aside and moved in when all are whole, `metrics.json` last."""

import math
import re
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path

import yaml
from filelock import FileLock

from rtlab.config.parse import plain
from rtlab.config.schema import PLACE_KEYS, RESULT_KEYS, Settings
from rtlab.errors import UserError, listing
from rtlab.files import absolute, remove, write_json, write_text
from rtlab.tracking.store import without_password

RUN_FILES = (
    "config.yaml", "model", "folds", "figures", "report.html", "predictions.csv", "subjects.csv", "trials.csv",
    "ranking.csv", "steps.csv", "comparison.csv", "comparison.md", "jobs.csv", "metrics.json",
)  # fmt: skip
_HEADER = "# rtlab "


def folder_kind(path: Path) -> str | None:
    """The command that wrote a folder."""
    try:
        first = (path / "config.yaml").read_text(errors="replace").partition("\n")[0]
    except OSError:
        return None
    return first.removeprefix(_HEADER) if first.startswith(_HEADER) else None


def run_id_of(path: Path) -> str | None:
    """The training run that a folder holds, if it is whole."""
    flavor = path / "model" / "MLmodel"
    whole = (path / "metrics.json").exists() and flavor.exists()
    found = re.search(r"^run_id: '?(\w+)", flavor.read_text(), re.M) if whole else None
    return found[1] if found else None


class RunFolder:
    """A run replaces the files of an earlier run in the same folder, and touches no others."""

    def __init__(self, output_dir: str | None, kind: str) -> None:
        stamp = f"{datetime.now():%Y-%m-%d_%H-%M-%S}_{kind}_{uuid.uuid4().hex[:4]}"
        self.path, self.kind = absolute(output_dir or Path("outputs") / stamp), kind
        blocker = next(folder for folder in (self.path, *self.path.parents) if folder.exists())
        if not blocker.is_dir():
            raise UserError(f"output_dir: {blocker} is a file. Name a folder.")
        earlier = folder_kind(self.path)
        if earlier is None and self.files():
            raise UserError(
                f"output_dir: {self.path} holds {listing(path.name for path in self.files())}, which rtlab did "
                "not write and would replace. Name another folder."
            )
        if earlier in ("train", "sweep", "analyze") and earlier != kind:
            raise UserError(
                f"output_dir: {self.path} holds the result of `rtlab {earlier}`. Name another folder."
            )

    def files(self) -> list[Path]:
        return [self.path / name for name in RUN_FILES if (self.path / name).exists()]

    @contextmanager
    def staging(self) -> Iterator[Path]:
        self.path.mkdir(parents=True, exist_ok=True)
        stage = self.path / ".partial"
        with FileLock(self.path / ".lock"):
            remove(stage)
            try:
                stage.mkdir()
                yield stage
                for path in reversed(self.files()):
                    remove(path)
                for name in RUN_FILES:
                    if (stage / name).exists():
                        (stage / name).replace(self.path / name)
            finally:
                remove(stage)
        remove(self.path / ".lock")

    @contextmanager
    def writing(
        self, settings: Settings, metrics: Mapping[str, float], *more_keys: str
    ) -> Iterator[Path]:
        """Yield the folder to write into. `config.yaml` and `metrics.json` are added."""
        with self.staging() as stage:
            yield stage
            values = plain(settings, (*RESULT_KEYS, *more_keys, *PLACE_KEYS)) | {
                "output_dir": str(self.path)
            }
            text = yaml.safe_dump(values, sort_keys=False, allow_unicode=True)
            write_text(stage / "config.yaml", f"{_HEADER}{self.kind}\n{without_password(text)}")
            write_json(
                stage / "metrics.json",
                {k: v if math.isfinite(v) else None for k, v in metrics.items()},
            )
