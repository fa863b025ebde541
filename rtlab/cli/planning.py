"""Compose and check every job of a sweep before any runs."""

import itertools
import math
import re
from collections.abc import Sequence
from pathlib import Path

from hydra.types import RunMode
from omegaconf import DictConfig

from rtlab.cli.axes import MAX_JOBS, first_word, read_axes
from rtlab.cli.call import Call
from rtlab.cli.composing import Composer, place, resolved, settings_of
from rtlab.cli.grammar import literal
from rtlab.config.checks import check_analysis, check_path, check_training
from rtlab.config.overrides import is_hydras, key_of
from rtlab.config.parse import plain
from rtlab.config.paths import with_absolute_paths
from rtlab.config.schema import RESULT_KEYS, Settings
from rtlab.errors import ImpossibleError, UserError, require
from rtlab.runtime.files import absolute, digest
from rtlab.sweeps.jobs import Job
from rtlab.tracking.run_folder import RunFolder

# Words that steer the sweep, and mean nothing to one job.
_STEERING_WORDS = ("sweeps=", "search.", "metric=")
_UNSAFE_IN_FOLDER_NAME = re.compile(r"[^\w=.+-]+")
_MAX_NAME_LENGTH = 80  # of a job's name in its folder's, since file systems limit that
_KEY_CHARACTERS_IN_FOLDER_NAME = 8


class SweepPlan:
    """What a sweep will run. A mistake in any job of a grid is a UserError here.

    Attributes:
        shared_words, axes: What all jobs have in common, and what varies.
        settings: Those of the shared words alone.
        key: A hash by which the same sweep, started again, finds its earlier run and folder.
        repeating_words: The shared words for the command that repeats one job.
        total: The jobs of the grid, or the trials of the search.
        jobs: The grid, or for a search one job that shows its settings to be sound.
    """

    def __init__(self, call: Call, composer: Composer) -> None:
        self.call = call
        self.composer = composer
        self.shared_words, self.axes = read_axes(call.words, composer)
        shared_config = self._config([], number=1)
        self.settings = settings_of(shared_config)
        self.key = self._key()
        self.folder = self._folder(composer.output_dir(shared_config, RunMode.MULTIRUN))
        self.repeating_words = self._words_that_repeat_a_job()
        self._numbers_by_folder: dict[Path, int] = {}

        is_search = self.settings.search.trials > 0
        if is_search:
            require("optuna", "search", "A search")
            combinations = [[first_word(key, axis) for key, axis in self.axes.items()]]
        else:
            combinations = self._grid()
        self.total = self.settings.search.trials or len(combinations)
        self.jobs = [self.job(number, words) for number, words in enumerate(combinations, start=1)]

        can_run = any(job.status == "waiting" for job in self.jobs)
        if not is_search and not can_run:
            raise UserError(f"No job of this sweep can run. The first: {self.jobs[0].reason}")

    def job(self, number: int, words: Sequence[str]) -> Job:
        """The job with a word of each axis: "waiting", or else "impossible"."""
        config = self._config(words, number)
        name = " ".join(words) or self.settings.title
        config.hydra.sweep.dir = literal(self.folder)
        place(config, self._job_folder(config, number, name))
        command = self.call.line([*self.repeating_words, *words])
        job = Job(number, name, list(words), command, settings_of(config))
        try:
            self._check(job.settings)
        except ImpossibleError as error:
            return job.stopped_by(error)
        return job

    def _config(self, job_words: Sequence[str], number: int) -> DictConfig:
        config = self.composer.config([*self.shared_words, *job_words])
        config.hydra.mode = RunMode.MULTIRUN
        config.hydra.job.num = number - 1  # Hydra counts from 0
        config.hydra.job.id = str(number - 1)
        return config

    def _check(self, settings: Settings) -> None:
        if self.call.command == "train":
            check_training(settings)
        elif self.call.command == "analyze":
            check_analysis(settings)
        else:
            check_path(settings.data)

    def _key(self) -> str:
        shared_values = plain(with_absolute_paths(self.settings), (*RESULT_KEYS, "metric"))
        axis_texts = {key: str(axis) for key, axis in self.axes.items()}
        return digest(shared_values, axis_texts)

    def _folder(self, output_dir: str | None) -> Path:
        """Only trainings resume, so only their sweep has the same folder each time."""
        if self.call.command != "train":
            return RunFolder(output_dir, self.call.command).path
        default = Path("outputs") / f"sweep_{self.key[:_KEY_CHARACTERS_IN_FOLDER_NAME]}"
        return RunFolder(output_dir or str(default), "sweep").path

    def _job_folder(self, config: DictConfig, number: int, name: str) -> Path:
        safe_name = _UNSAFE_IN_FOLDER_NAME.sub("_", name)[:_MAX_NAME_LENGTH]
        # Windows drops the dots at the end of a name.
        subdir = resolved(config, "hydra.sweep.subdir") or f"{number:03}_{safe_name}".rstrip(".")
        folder = absolute(self.folder / str(subdir))
        first_number = self._numbers_by_folder.setdefault(folder, number)
        if first_number != number or self.folder not in folder.parents:
            raise UserError(
                f"hydra.sweep.subdir gives job {number} the folder {folder}. Each job needs its "
                "own, inside the sweep's: put ${hydra.job.num} into it."
            )
        return folder

    def _grid(self) -> list[list[str]]:
        """Every combination of one word from each axis. The last axis changes fastest."""
        choices = [axis for axis in self.axes.values() if isinstance(axis, list)]
        if len(choices) < len(self.axes):
            raise UserError(
                "An interval() is searched, not listed. Add search.trials=30, or list the values."
            )
        if math.prod(len(words) for words in choices) > MAX_JOBS:
            raise UserError(
                f"The grid has over {MAX_JOBS:,} jobs, the limit. "
                "Narrow it, or add search.trials=100."
            )
        return [list(words) for words in itertools.product(*choices)]

    def _words_that_repeat_a_job(self) -> list[str]:
        """The shared words without the sweep's file, unless that bears on the result."""
        lone_words = [word for word in self.shared_words if not _steers(word)]
        if not any(key_of(word) == "sweeps" for word in self.shared_words):
            return lone_words
        with_file = plain(self.settings, RESULT_KEYS)
        without_file = plain(self.composer.settings(lone_words), RESULT_KEYS)
        if with_file == without_file:
            return lone_words
        return [*self.shared_words, "search.trials=0"]


def _steers(word: str) -> bool:
    if is_hydras(word):
        return key_of(word) != "hydra.searchpath"
    return word.lstrip("+").startswith(_STEERING_WORDS)
