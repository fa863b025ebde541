"""Where a run keeps its checkpoints and its finished models until its folder is written."""

import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path

from filelock import FileLock

from rtlab.errors import Pruned
from rtlab.predictor.pipeline import Pipeline
from rtlab.predictor.storage import load_pipeline, save_pipeline
from rtlab.runtime import console
from rtlab.runtime.files import read_json, remove, write_text


@dataclass(frozen=True)
class FitRecord:
    """What is known of a fit besides its model.

    Attributes:
        epochs: The number and the logged values of each epoch.
        seconds: How long the fit and its calibration took.
        parameter_count: The model's, or NaN where that has no clear meaning.
    """

    epochs: list[tuple[int, dict[str, float]]]
    seconds: float
    parameter_count: float

    @property
    def curves(self) -> dict[str, list[float]]:
        """Each logged value over the epochs, by its name."""
        curves: dict[str, list[float]] = {}
        for _, values in self.epochs:
            for name, value in values.items():
                curves.setdefault(name, []).append(value)
        return curves


@dataclass(frozen=True)
class Workspace:
    """A folder in the cache. The methods take the name of a fit, such as "model" or "folds/1"."""

    path: Path

    def checkpoints(self, name: str) -> Path:
        """The folder for the checkpoints of a fit that is under way."""
        return self.path / name

    def model_folder(self, name: str) -> Path:
        """The folder of a finished fit."""
        return self.path / "done" / name

    def holds(self, name: str) -> bool:
        """Whether that fit has been finished."""
        return self._record_path(name).exists()

    def save(self, name: str, pipeline: Pipeline, record: FitRecord) -> None:
        """Keep a finished fit in place of its checkpoints."""
        save_pipeline(pipeline, self.model_folder(name))
        write_text(self._record_path(name), json.dumps(asdict(record)))  # a loss may be NaN
        remove(self.checkpoints(name))

    def load(self, name: str) -> tuple[Pipeline, FitRecord]:
        """A finished fit. Its code is trusted, since this very job names it in its settings."""
        pipeline = load_pipeline(self.model_folder(name), trust_code=True)
        return pipeline, FitRecord(**read_json(self._record_path(name)))

    def copy_models(self, folder: Path) -> None:
        """Put `model/`, and `folds/` if there are several, into a run folder."""
        hidden_files = shutil.ignore_patterns(".*")
        shutil.copytree(self.path / "done", folder, dirs_exist_ok=True, ignore=hidden_files)

    def _record_path(self, name: str) -> Path:
        return self.model_folder(name) / ".fit.json"


@contextmanager
def open_workspace(cache_dir: Path, job_key: str) -> Iterator[Workspace]:
    """The workspace of a job. It is removed unless an error or a signal interrupts the job."""
    path = cache_dir / "checkpoints" / job_key
    path.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(f"{path}.lock"):  # the same job may run twice at once
        if (path / "done").exists():
            console.notice("An interrupted run goes on from the models that it had finished.")
        try:
            yield Workspace(path)
        except Pruned:
            remove(path)
            raise
        remove(path)
