"""All settings together, with those that steer a command. docs/settings.md says more of each."""

from dataclasses import dataclass, replace
from typing import Annotated, Literal

from rtlab.config.data import MAX_WINDOW_S, Data
from rtlab.config.fitting import Fitting
from rtlab.config.hints import Count, Positive
from rtlab.config.signal import Datamodule, Preprocess


@dataclass(frozen=True)
class Tracking:
    """Where MLflow keeps the runs."""

    uri: str | None = None  # None: MLFLOW_TRACKING_URI, or else mlflow.db in the working folder
    experiment: str = "rtlab"


@dataclass(frozen=True)
class Search:
    """Whether a sweep lets Optuna choose its jobs."""

    trials: Annotated[int, (0, 10_000)] = 0  # how many jobs; 0 runs the whole grid
    pruner: Literal["none", "median", "hyperband"] = "none"  # stops the jobs that begin poorly
    nested: bool = False  # each fold chooses among the jobs by its own validation trials
    keep_models: Count | None = None  # only so many of the best jobs keep their weights


@dataclass(frozen=True)
class Analysis:
    """What `rtlab analyze` looks for."""

    name: str | None = None  # as in conf/analysis
    max_channels: Count = 7
    scout: bool = True  # a ridge regression narrows the search of `channels_grow` and `features`
    leads_s: tuple[Annotated[float, (0, MAX_WINDOW_S)], ...] | None = None  # of `horizon`
    repeats: Annotated[int, (1, 1000)] = 10  # how many random draws an analysis makes


@dataclass(frozen=True)
class Live:
    """The source and the outlet of `rtlab live`."""

    stream: str | None = None  # the name of an LSL stream
    replay: str | None = None  # a recording to play in its place
    outlet: str = "rtlab"  # the name of the LSL stream of predictions
    duration_s: Positive | None = None  # None: until it is stopped
    subject: str | None = None  # whose EEG it is, for a model of `personalize=fit`


@dataclass(frozen=True)
class Training(Fitting):
    """All that decides a result, from the files on. A model folder stores these."""

    datamodule: Datamodule = Datamodule()
    preprocess: Preprocess = Preprocess()
    data: Data = Data()


@dataclass(frozen=True)
class Settings(Training):
    """Also what steers a command and is no part of a model. Only `commands` and `cli` see these."""

    output_dir: str | None = None  # None: a folder in outputs/
    cache_dir: str = ".rtlab_cache"
    tracking: Tracking = Tracking()
    trust_code: bool = False  # a model folder may import functions, and classes of no known kind
    metric: str = "val/r_partial"  # what ranks runs and steers a search
    search: Search = Search()
    analysis: Analysis = Analysis()
    run: str | None = None  # a run id, "latest" or a folder
    predictions: str | None = None  # the file that `rtlab score` reads
    runs: tuple[str, ...] = ()  # for `rtlab compare`
    every_s: Annotated[float, (0.01, None)] | None = None  # the time between predictions
    live: Live = Live()
    port: Annotated[int, (1, 65535)] = 5000  # of `rtlab ui`
    host: str = "127.0.0.1"

    def with_training(self, training: Training) -> "Settings":
        """This command's own settings around those of a fitted model."""
        training_values = {key: getattr(training, key) for key in RESULT_KEYS}
        return replace(self, **training_values)


# The keys of a model's YAML file that are no arguments of its class.
MODEL_KEYS = ("_target_", "name", "tasks", "datamodules")

# The fields of Training, in the order in which they are stored and shown.
RESULT_KEYS = (
    "model",
    "task",
    "datamodule",
    "posthoc",
    "split",
    "balance",
    "preprocess",
    "personalize",
    "contrast",
    "data",
    "seed",
    "init",
    "trainer",
    "callbacks",
    "optimizer",
    "scheduler",
    "metrics",
)

# Where things are kept, and what is trusted. Every command reads these; no result depends on them.
PLACE_KEYS = ("output_dir", "cache_dir", "tracking", "trust_code")
