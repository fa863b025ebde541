"""The table of commands. A new command is a row here and a function in `starting`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from rtlab.cli import starting
from rtlab.cli.call import Call

if TYPE_CHECKING:
    from rtlab.config.schema import Settings

EXAMPLE_DATA = "data.path=eeg/ data.stimulus=target data.response=press"


@dataclass(frozen=True)
class Command:
    """All that the command line knows about one command."""

    name: str
    purpose: str
    start: Callable[[Call, "Settings"], int]  # returns the exit code
    examples: tuple[str, ...]  # each follows `rtlab NAME` in the help
    reads: tuple[str, ...] = ()  # its settings, besides the places that every command reads
    reads_training: bool = False  # it also reads every setting that a model has
    takes_names: bool = False  # a word without an equals sign is no mistake
    can_sweep: bool = False  # it takes -m
    writes_folder: bool = True  # it has an `output_dir`


COMMANDS = (
    Command(
        name="train",
        purpose="Fit a model, score it and log the run.",
        start=starting.train,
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
        start=starting.evaluate,
        can_sweep=True,
        reads=("run", "data"),
        examples=(
            "run=latest",
            "run=latest data.path=new_recordings/",
        ),
    ),
    Command(
        name="inspect",
        purpose="Show what is in the recordings and which trials come out.",
        start=starting.inspect,
        reads_training=True,
        examples=(
            "data.path=eeg/                           # proposes the markers",
            EXAMPLE_DATA,
        ),
    ),
    Command(
        name="predict",
        purpose="Predict for recordings, with or without responses.",
        start=starting.predict,
        can_sweep=True,
        reads=("run", "data", "every_s"),
        examples=(
            "run=latest data.path=new.edf",
            "run=latest data.path=new.edf every_s=2",
        ),
    ),
    Command(
        name="analyze",
        purpose="Find what in the EEG matters, how early, and how small an effect would show.",
        start=starting.analyze,
        can_sweep=True,
        reads=("analysis",),
        reads_training=True,
        examples=(
            "analysis=channels_grow analysis.max_channels=5",
            f"analysis=bands {EXAMPLE_DATA}",
            "analysis=channels_eliminate              # also: features, subjects",
            "analysis=horizon model=ensemble          # also: power",
        ),
    ),
    Command(
        name="compare",
        purpose="Rank runs, a sweep or an experiment.",
        start=starting.compare,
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
        start=starting.ui,
        writes_folder=False,
        reads=("port", "host"),
        examples=("", "port=5001 tracking.uri=sqlite:///other.db"),
    ),
    Command(
        name="live",
        purpose="Predict from an LSL stream. For research; no safety device.",
        start=starting.live,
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
        start=starting.cache,
        writes_folder=False,
        takes_names=True,
        examples=("", "clear"),
    ),
)
