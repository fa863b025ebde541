"""The table of commands.

A command is a row here, and a module of its name with a function `NAME(settings, call)`. The
module is imported only once the settings have passed the row's check, so that `--help` and
mistakes load no heavy library.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from importlib import import_module
from typing import Any

from rtlab.config.checks import check_analysis, check_data, check_live, check_path, check_training
from rtlab.config.overrides import key_of
from rtlab.config.schema import PLACE_KEYS, RESULT_KEYS, Settings
from rtlab.errors import UserError, did_you_mean

EXAMPLE_DATA = "data.path=eeg/ data.stimulus=target data.response=press"

# It takes the settings and the Call. An integer that it returns is the exit code.
CommandFunction = Callable[..., Any]


@dataclass(frozen=True)
class Command:
    """All that the command line knows about one command."""

    name: str
    purpose: str
    examples: tuple[str, ...]  # each follows `rtlab NAME` in the help
    check: Callable[[Settings], None] = lambda settings: None  # it reads no data
    reads: tuple[str, ...] = ()  # its settings, besides the places that every command reads
    reads_training: bool = False  # it also reads every setting that a model has
    takes_names: bool = False  # an argument without an equals sign is no mistake
    can_sweep: bool = False  # it takes -m
    writes_folder: bool = True  # it has an `output_dir`

    def refuse_unread(self, overrides: Sequence[str]) -> None:
        """Refuse a setting that the command would ignore.

        One that does not exist at all passes here, since composing explains it better.
        """
        existing = {field.name for field in fields(Settings)}
        existing |= {"experiment", "sweeps"}  # groups of config files that set other settings

        read = {*self.reads, *PLACE_KEYS}
        if self.reads_training:
            read |= {*RESULT_KEYS, "experiment"}

        for override in overrides:
            key = key_of(override)
            group = key.split(".")[0]
            if group in existing and group not in read:
                raise UserError(
                    f"`rtlab {self.name}` does not read {key}. It reads: {', '.join(sorted(read))}."
                )


COMMANDS = (
    Command(
        name="train",
        purpose="Fit a model, score it and log the run.",
        check=check_training,
        reads=("metric", "search", "sweeps"),
        reads_training=True,
        can_sweep=True,
        examples=(
            "model=cnn3d task=regression                # on simulated data",
            EXAMPLE_DATA,
            "model=random_forest task=binary split=subject split.folds=5",
            "-m model=fcnn,cnn1d,random_forest seed=0,1,2",
            "sweeps=optuna_cnn3d",
        ),
    ),
    Command(
        name="evaluate",
        purpose="Score a run on its own test trials, or on other recordings.",
        check=lambda settings: check_path(settings.data),
        can_sweep=True,
        reads=("run", "data", "metrics", "contrast"),
        examples=(
            "run=latest",
            "run=latest data.path=new_recordings/",
        ),
    ),
    Command(
        name="score",
        purpose="Score predictions that were made elsewhere.",
        check=lambda settings: check_data(settings.data),
        can_sweep=True,
        reads=("predictions",),
        reads_training=True,
        examples=(
            f"predictions=mine.csv {EXAMPLE_DATA}",
            f"predictions=mine.csv task=binary {EXAMPLE_DATA}",
        ),
    ),
    Command(
        name="inspect",
        purpose="List the channels, markers and trials of the recordings.",
        check=lambda settings: check_data(settings.data),
        reads_training=True,
        examples=(
            "data.path=eeg/                           # proposes the markers",
            EXAMPLE_DATA,
        ),
    ),
    Command(
        name="predict",
        purpose="Predict for recordings, with or without responses.",
        check=lambda settings: check_path(settings.data),
        can_sweep=True,
        reads=("run", "data", "every_s"),
        examples=(
            "run=latest data.path=new.edf",
            "run=latest data.path=new.edf every_s=2",
        ),
    ),
    Command(
        name="analyze",
        purpose="Select channels, bands or features, or run a power or permutation analysis.",
        check=check_analysis,
        can_sweep=True,
        reads=("analysis",),
        reads_training=True,
        examples=(
            "analysis=channels_grow analysis.max_channels=5",
            f"analysis=bands {EXAMPLE_DATA}",
            "analysis=channels_eliminate              # also: features, subjects",
            "analysis=horizon model=ensemble          # also: power, permutation",
        ),
    ),
    Command(
        name="export",
        purpose="Write one row per trial, with its metadata, features and predictions.",
        check=lambda settings: check_path(settings.data),
        reads=("run",),
        reads_training=True,
        examples=(
            EXAMPLE_DATA,
            "run=latest                                # with its out-of-fold predictions",
            "run=latest datamodule=bands 'datamodule.bands={alpha:[iaf-2,iaf+2]}'",
        ),
    ),
    Command(
        name="compare",
        purpose="Rank runs, a sweep or an experiment.",
        reads=("run", "runs", "metric"),
        takes_names=True,
        examples=(
            "                                         # every run of the experiment",
            "RUN_ID RUN_ID outputs/sweep_1a2b3c4d metric=val/rmse_ms",
        ),
    ),
    Command(
        name="ui",
        purpose="Open MLflow on the table of runs.",
        writes_folder=False,
        reads=("port", "host"),
        examples=("", "port=5001 tracking.uri=sqlite:///other.db"),
    ),
    Command(
        name="live",
        purpose="Predict from an LSL stream. For research only: it is not a safety device.",
        check=lambda settings: check_live(settings.live, settings.data),
        writes_folder=False,
        reads=("run", "live", "every_s", "data"),
        examples=(
            "run=latest live.stream=MyAmplifier",
            "run=latest live.replay=recording.edf",
        ),
    ),
    Command(
        name="cache",
        purpose="Show the cache, or clear it.",
        writes_folder=False,
        takes_names=True,
        examples=("", "clear"),
    ),
)


def find_command(name: str) -> Command:
    """The row of the table for `name`, or a UserError that lists the commands."""
    commands = {command.name: command for command in COMMANDS}
    if name not in commands:
        hint = did_you_mean(name, commands)
        raise UserError(f"There is no command {name!r}.{hint} Commands: {', '.join(commands)}.")
    return commands[name]


def call_by_name(name: str, /, *arguments: Any, **keywords: Any) -> Any:
    """Import the module of the command `name`, and call its function."""
    function = getattr(import_module(f"{__name__}.{name}"), name)
    return function(*arguments, **keywords)
