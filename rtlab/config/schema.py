"""Every setting, with its type, its range and its default. docs/settings.md says more of each."""

from dataclasses import dataclass, field, replace
from typing import Annotated, Any, Literal

# A range is (lowest, highest), both allowed.
Count = Annotated[int, (1, None)]
Seed = Annotated[int, (0, 2**31 - 1)]
Positive = Annotated[float, (1e-9, None)]
NonNegative = Annotated[float, (0, None)]
Fraction = Annotated[float, (0.01, 0.9)]

MIN_WINDOW_S = 0.5
MAX_WINDOW_S = 60.0
DEFAULT_RT_MIN_MS = 100.0  # a faster press anticipated the stimulus
DEFAULT_RT_MAX_MS = 1000.0
BANDS_HZ = {
    "delta": (1, 4),
    "theta": (4, 8),
    "alpha": (8, 12),
    "beta": (12, 35),
    "gamma": (35, 150),
}

# The class of `task=lapse` that is to be warned of.
LAPSE = "lapse"

# A network keeps the epoch in which this metric is least.
VAL_LOSS = "val/loss"


@dataclass(frozen=True)
class Simulate:
    """The simulated cohort that stands in when there is no `data.path`."""

    subjects: Annotated[int, (1, 1000)] = 20
    trials: Annotated[int, (10, 5000)] = 120  # of each subject
    sfreq_hz: Annotated[int, (100, 2000)] = 250
    effect: Annotated[float, (0, 5)] = 1.0  # the size of the planted effect; 0 for none
    region: tuple[str, ...] = ("CP3", "P3")  # the channels that carry it
    bands: tuple[Literal["delta", "theta", "alpha", "beta"], ...] = ("theta", "alpha")
    diversity: Annotated[float, (0, 5)] = 1.0  # how much the subjects differ
    seed: Seed = 0  # which cohort


@dataclass(frozen=True)
class Files:
    """Which files are recordings, and whose."""

    path: str | None = None  # a file, a folder, a glob or a BIDS root
    source: str | None = None  # where a preset's recordings can be downloaded
    bids_task: str | None = None
    subject_pattern: str | None = None  # a regular expression on the recording's name
    skip_broken: bool = False  # go on without the files that cannot be read
    log: str | None = None  # the behaviour log of each recording
    markers: str | None = None  # the table of onsets of each recording, in place of its own markers


@dataclass(frozen=True)
class Reading:
    """What a reader needs to know where a file does not say it."""

    sfreq_hz: Positive | None = None
    signal_unit: Literal["auto", "V", "mV", "uV"] = "auto"
    stim_mask: Count | None = None  # the bits of a trigger channel to keep
    stim_channel: str | None = None  # the channel that holds the markers
    stream: str | None = None  # the name of the EEG's stream in an XDF file


@dataclass(frozen=True)
class Roles:
    """The markers of a trial."""

    start: tuple[str, ...] | None = None  # begins the wait for the stimulus
    stimulus: tuple[str, ...] | None = None
    response: tuple[str, ...] | None = None
    stimulus_delay_ms: Annotated[float, (0, 1000)] = 0.0  # from the marker to the stimulus itself


@dataclass(frozen=True)
class Behaviour:
    """What is read from the columns of a log or of the events."""

    rt_column: str | None = None
    rt_unit: Literal["auto", "s", "ms", "0.1ms", "us"] = "auto"
    log_rows: tuple[str, ...] | None = None  # rules for which rows of the log are trials
    log_align: Literal["exact", "start", "end"] = "exact"  # which ends of log and markers agree
    filter: tuple[str, ...] | None = None  # rules for which trials to keep, such as "correct=1"


@dataclass(frozen=True)
class Data(Behaviour, Roles, Reading, Files):
    """All of `data.`. A layer that needs one of its parts asks for that part alone."""

    channels: tuple[str, ...] | None = None  # None: all EEG channels
    # None: the default limit, which may not drop over 20% of the answered trials.
    rt_min_ms: NonNegative | None = None
    rt_max_ms: Positive | None = None
    # How much EEG before the stimulus. "wait": all of it since the start marker.
    window_s: Literal["auto", "wait"] | Annotated[float, (MIN_WINDOW_S, MAX_WINDOW_S)] = "auto"
    lead_s: Annotated[float, (0, MAX_WINDOW_S)] = 0.0  # from the window's end to the stimulus
    reject_uv: Positive | None = None  # drop a window with a larger swing, peak to peak
    covariates: tuple[str, ...] | None = None  # columns of the events or log to take out
    features: tuple[str, ...] | None = None  # columns of a table, to use in place of a signal
    simulate: Simulate = Simulate()

    @property
    def rt_limits_ms(self) -> tuple[float, float]:
        """The shortest and the longest RT that count, with the defaults filled in."""
        shortest_ms = DEFAULT_RT_MIN_MS if self.rt_min_ms is None else self.rt_min_ms
        longest_ms = DEFAULT_RT_MAX_MS if self.rt_max_ms is None else self.rt_max_ms
        return shortest_ms, longest_ms


@dataclass(frozen=True)
class Preprocess:
    """How a window is cleaned. Only "causal" uses nothing from after the stimulus."""

    name: Literal["causal", "paper"] = "causal"
    reference: tuple[str, ...] | None = None  # "average", or channels whose mean is subtracted


@dataclass(frozen=True)
class Datamodule:
    """How a window is represented to the model."""

    name: Literal["features", "periodogram", "cuboid", "covariance", "waveform", "table"] = (
        "periodogram"
    )
    scale: Literal["log", "paper"] = "log"  # "paper": power without a logarithm
    non_eeg: bool = False  # add wait group, subject number and trial number to the features
    slow_potentials: bool = False  # keep the window's slow course, in covariances or a waveform


@dataclass(frozen=True)
class Task:
    """What is predicted: the RT itself, its class, or a lapse."""

    name: Literal["regression", "binary", "three_class", "extremes", "lapse"] = "regression"
    thresholds_ms: tuple[Positive, ...] = ()  # an RT on a threshold is in the faster class
    lapse_ms: Positive = 500.0  # the RT that `p_lapse` is about
    lapse_if: tuple[str, ...] | None = None  # rules that name the lapses, such as "detected=0"
    calibrate: bool = True  # fit the slope and intercept of an RT or a lapse on validation

    @property
    def classes(self) -> tuple[str, ...]:
        """The class names from fast to slow; none for a regression."""
        if self.name == "regression":
            return ()
        if self.name == "lapse":
            return ("ok", LAPSE)
        if self.name == "three_class":
            return ("fast", "medium", "slow")
        return ("fast", "slow")

    @property
    def outcome_in_words(self) -> str:
        """What the prediction is set against, to follow "correlated with"."""
        return "lapses" if self.name == "lapse" else "reaction time"

    @property
    def lapse_in_words(self) -> str:
        """What `task=lapse` counts as one."""
        if self.lapse_if:
            return " or ".join(self.lapse_if)
        return f"no response within {self.lapse_ms:g} ms"


@dataclass(frozen=True)
class Split:
    """How trials are parted into training, validation and test."""

    name: Literal["auto", "subject", "chronological", "pooled"] = "auto"
    folds: Count | Literal["all"] = 1  # "all": leave one subject out
    test_fraction: Fraction = 0.2  # of all trials or subjects
    val_fraction: Fraction = 0.2  # of the rest


@dataclass(frozen=True)
class Posthoc:
    """With "rf", a forest that predicts milliseconds follows a binary classifier."""

    name: Literal["none", "rf"] = "none"
    threshold_ms: Positive = 500.0  # between the classifier's fast and slow
    run: str | None = None  # an earlier binary run to reuse as the classifier


@dataclass(frozen=True)
class Trainer:
    """How a network is trained. Where Lightning has a name for a setting, this is it."""

    max_epochs: Count = 60
    patience: Count = 8  # epochs without progress on the validation trials before it stops
    batch_size: Count = 64
    accelerator: Literal["auto", "cpu", "gpu", "cuda", "mps"] = "auto"
    devices: Count = 1
    strategy: Literal["auto", "ddp", "ddp_spawn"] = "auto"  # all alike: several devices spawn
    precision: Literal["auto", "32", "32-true", "bf16-mixed"] = "auto"
    within_recordings: bool = True  # the loss compares a trial with the others of its recording
    log_rt: bool = True  # a regression's loss is on log RT
    smoothing_bins: Annotated[float, (0, 72)] = 2.0  # the SD of a spectrum's smoothing
    weigh_spectrum: bool = True  # by how closely each frequency and channel follows the target
    spectrum_noise: Annotated[float, (0, 10)] = 1.5  # added in training, in the spectrum's SDs
    swap_spectra: bool = True  # in training, a trial gets another recording's mean spectrum
    others: dict[str, Any] = field(default_factory=dict)  # from `+trainer.NAME=`, for Lightning


def default_callbacks() -> dict[str, Any]:
    """Lightning's callbacks by name: each a `_target_` with its arguments, or None for none."""
    early_stopping = {"_target_": "pytorch_lightning.callbacks.EarlyStopping", "monitor": VAL_LOSS}
    return {"early_stopping": early_stopping}


def default_optimizer() -> dict[str, Any]:
    """A `_target_` with its arguments: AdamW (Loshchilov and Hutter, 2019)."""
    return {"_target_": "torch.optim.AdamW"}


@dataclass(frozen=True)
class Tracking:
    """Where MLflow keeps the runs."""

    uri: str | None = None  # None: MLFLOW_TRACKING_URI, or else mlflow.db in the working folder
    experiment: str = "rtlab"


@dataclass(frozen=True)
class Search:
    """Whether a sweep lets Optuna choose its jobs."""

    trials: Annotated[int, (0, 10_000)] = 0  # how many jobs; 0 runs the whole grid


@dataclass(frozen=True)
class Analysis:
    """What `rtlab analyze` looks for."""

    name: str | None = None  # as in conf/analysis
    max_channels: Count = 7
    scout: bool = True  # a ridge regression narrows the search of `channels_grow` and `features`
    leads_s: tuple[Annotated[float, (0, MAX_WINDOW_S)], ...] | None = None  # of `horizon`
    repeats: Annotated[int, (5, 1000)] = 10  # how many effects of each size `power` plants


@dataclass(frozen=True)
class Live:
    """The source and the outlet of `rtlab live`."""

    stream: str | None = None  # the name of an LSL stream
    replay: str | None = None  # a recording to play in its place
    outlet: str = "rtlab"  # the name of the LSL stream of predictions
    duration_s: Positive | None = None  # None: until it is stopped


@dataclass(frozen=True)
class Sampling:
    """What decides which trials train, validate and test."""

    task: Task = Task()
    posthoc: Posthoc = Posthoc()
    split: Split = Split()
    # "train" thins the training trials, and "all" thins before the split.
    balance: Literal["none", "weights", "train", "all"] = "none"
    seed: Seed = 0  # of the split and the model


@dataclass(frozen=True)
class Fitting(Sampling):
    """What decides the fit of a model to represented trials."""

    model: dict[str, Any] = field(default_factory=dict)  # MODEL_KEYS and the class's arguments
    personalize: Literal["none", "history"] = "none"  # "history": also use a person's earlier RTs
    trainer: Trainer = Trainer()
    callbacks: dict[str, Any] = field(default_factory=default_callbacks)
    optimizer: dict[str, Any] = field(default_factory=default_optimizer)
    scheduler: dict[str, Any] = field(default_factory=dict)  # empty: a constant learning rate

    @property
    def customises_lightning(self) -> bool:
        """Whether there are settings that only Lightning and torch can check."""
        if self.trainer.others or self.scheduler:
            return True
        return self.callbacks != default_callbacks() or self.optimizer != default_optimizer()

    @property
    def title(self) -> str:
        """The model with its stages, and the task: "cnn1d+rf regression"."""
        stages = [str(self.model.get("name"))]
        if self.posthoc.name == "rf":
            stages.append("rf")
        if self.personalize == "history":
            stages.append("history")
        return f"{'+'.join(stages)} {self.task.name}"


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
    metric: str = "val/r_partial"  # what ranks runs and steers a search
    search: Search = Search()
    analysis: Analysis = Analysis()
    run: str | None = None  # a run id, "latest" or a folder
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
    "data",
    "seed",
    "trainer",
    "callbacks",
    "optimizer",
    "scheduler",
)

# Where things are kept. Every command reads these, and no result depends on them.
PLACE_KEYS = ("output_dir", "cache_dir", "tracking")
