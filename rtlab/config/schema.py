"""Every setting, with its type, its range and its default. docs/settings.md says what each means."""

from dataclasses import dataclass, field, replace
from typing import Annotated, Any, Literal

# A range is (lowest, highest), both allowed.
Count = Annotated[int, (1, None)]
Seed = Annotated[int, (0, 2**31 - 1)]
Positive = Annotated[float, (1e-9, None)]
Fraction = Annotated[float, (0.01, 0.9)]

MIN_WINDOW_S = 0.5
MAX_WINDOW_S = 60.0
BANDS_HZ = {
    "delta": (1, 4),
    "theta": (4, 8),
    "alpha": (8, 12),
    "beta": (12, 35),
    "gamma": (35, 150),
}


@dataclass(frozen=True)
class Simulate:
    subjects: Annotated[int, (1, 1000)] = 20
    trials: Annotated[int, (10, 5000)] = 120
    sfreq_hz: Annotated[int, (100, 2000)] = 250
    effect: Annotated[float, (0, 5)] = 1.0
    region: tuple[str, ...] = ("CP3", "P3")
    bands: tuple[Literal["delta", "theta", "alpha", "beta"], ...] = ("theta", "alpha")
    diversity: Annotated[float, (0, 5)] = 1.0
    seed: Seed = 0


@dataclass(frozen=True)
class Files:
    """Which files are recordings, and whose."""

    path: str | None = None
    source: str | None = None
    bids_task: str | None = None
    subject_pattern: str | None = None
    skip_broken: bool = False
    log: str | None = None


@dataclass(frozen=True)
class Reading:
    """What a reader needs to know where a file does not say it."""

    sfreq_hz: Positive | None = None
    signal_unit: Literal["auto", "V", "mV", "uV"] = "auto"
    stim_mask: Count | None = None


@dataclass(frozen=True)
class Roles:
    """The markers of a trial."""

    start: tuple[str, ...] | None = None
    stimulus: tuple[str, ...] | None = None
    response: tuple[str, ...] | None = None


@dataclass(frozen=True)
class Behaviour:
    """What is read from the columns of a log or of the events."""

    rt_column: str | None = None
    rt_unit: Literal["auto", "s", "ms"] = "auto"
    log_rows: tuple[str, ...] | None = None
    log_align: Literal["exact", "start", "end"] = "exact"
    filter: tuple[str, ...] | None = None


@dataclass(frozen=True)
class Data(Behaviour, Roles, Reading, Files):
    """All of `data.`. A layer that needs one of its parts asks for that part alone."""

    channels: tuple[str, ...] | None = None
    rt_min_ms: Annotated[float, (0, None)] | None = (
        None  # None: the default limit, which may not drop over 20%
    )
    rt_max_ms: Positive | None = None
    window_s: Literal["auto", "wait"] | Annotated[float, (MIN_WINDOW_S, MAX_WINDOW_S)] = "auto"
    reject_uv: Positive | None = None
    simulate: Simulate = Simulate()

    @property
    def rt_limits_ms(self) -> tuple[float, float]:
        return (100.0 if self.rt_min_ms is None else self.rt_min_ms, self.rt_max_ms or 1000.0)


@dataclass(frozen=True)
class Preprocess:
    name: Literal["causal", "paper"] = "causal"
    reference: tuple[str, ...] | None = None


@dataclass(frozen=True)
class Datamodule:
    name: Literal["features", "periodogram", "cuboid", "covariance", "waveform"] = "periodogram"
    scale: Literal["log", "paper"] = "log"
    non_eeg: bool = False


@dataclass(frozen=True)
class Task:
    name: Literal["regression", "binary", "three_class", "extremes"] = "regression"
    thresholds_ms: tuple[Positive, ...] = ()
    lapse_ms: Positive = 500.0
    calibrate: bool = True

    @property
    def classes(self) -> tuple[str, ...]:
        """The class names from fast to slow; none for a regression."""
        return {"regression": (), "three_class": ("fast", "medium", "slow")}.get(
            self.name, ("fast", "slow")
        )


@dataclass(frozen=True)
class Split:
    name: Literal["auto", "subject", "chronological", "pooled"] = "auto"
    folds: Count | Literal["all"] = 1
    test_fraction: Fraction = 0.2
    val_fraction: Fraction = 0.2


@dataclass(frozen=True)
class Posthoc:
    name: Literal["none", "rf"] = "none"
    threshold_ms: Positive = 500.0
    run: str | None = None


@dataclass(frozen=True)
class Trainer:
    max_epochs: Count = 60
    patience: Count = 8
    batch_size: Count = 64
    accelerator: Literal["auto", "cpu", "gpu", "cuda", "mps"] = "auto"
    devices: Count = 1
    strategy: Literal["auto", "ddp", "ddp_spawn"] = "auto"
    precision: Literal["auto", "32", "32-true", "bf16-mixed"] = "auto"


@dataclass(frozen=True)
class Tracking:
    uri: str | None = None
    experiment: str = "rtlab"


@dataclass(frozen=True)
class Search:
    trials: Annotated[int, (0, 10_000)] = 0


@dataclass(frozen=True)
class Analysis:
    name: Literal["channels_grow", "channels_eliminate", "bands", "features", "subjects"] | None = (
        None
    )
    max_channels: Count = 7


@dataclass(frozen=True)
class Live:
    stream: str | None = None
    replay: str | None = None
    outlet: str = "rtlab"
    duration_s: Positive | None = None


@dataclass(frozen=True)
class Sampling:
    """What decides which trials train, validate and test."""

    task: Task = Task()
    posthoc: Posthoc = Posthoc()
    split: Split = Split()
    balance: Literal["none", "weights", "train", "all"] = "none"
    seed: Seed = 0


@dataclass(frozen=True)
class Fitting(Sampling):
    """What decides the fit of a model to represented trials."""

    model: dict[str, Any] = field(
        default_factory=dict
    )  # `_target_`, MODEL_KEYS and the class's arguments
    personalize: Literal["none", "history"] = "none"
    trainer: Trainer = Trainer()

    @property
    def title(self) -> str:
        stages = "+rf" * (self.posthoc.name == "rf") + "+history" * (self.personalize == "history")
        return f"{self.model.get('name')}{stages} {self.task.name}"


@dataclass(frozen=True)
class Training(Fitting):
    """All that decides a result, from the files on. A model folder stores these."""

    datamodule: Datamodule = Datamodule()
    preprocess: Preprocess = Preprocess()
    data: Data = Data()


@dataclass(frozen=True)
class Settings(Training):
    """Also what steers a command and is no part of a model. Only `commands` and `cli` see these."""

    output_dir: str | None = None
    cache_dir: str = ".rtlab_cache"
    tracking: Tracking = Tracking()
    metric: str = "val/r_partial"
    search: Search = Search()
    analysis: Analysis = Analysis()
    run: str | None = None
    runs: tuple[str, ...] = ()
    every_s: Annotated[float, (0.01, None)] | None = None
    live: Live = Live()
    port: Annotated[int, (1, 65535)] = 5000
    host: str = "127.0.0.1"

    def with_training(self, training: Training) -> "Settings":
        """This command's own settings around those of a fitted model."""
        return replace(self, **{key: getattr(training, key) for key in RESULT_KEYS})


MODEL_KEYS = ("_target_", "name", "tasks", "datamodules")
RESULT_KEYS = (
    "model", "task", "datamodule", "posthoc", "split", "balance", "preprocess", "personalize", "data", "seed", "trainer"
)  # fmt: skip
PLACE_KEYS = ("output_dir", "cache_dir", "tracking")
