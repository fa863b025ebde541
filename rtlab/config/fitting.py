"""The settings of a fit: the task, the split, the model and its trainer."""

from dataclasses import dataclass, field
from typing import Annotated, Any, Literal

from rtlab.config.hints import Count, Fraction, MaxFeatures, Positive, Seed

# A network keeps the epoch in which this metric is least.
VAL_LOSS = "val/loss"
_ADAPTERS = ("torch", "lightning", "sklearn")


@dataclass(frozen=True)
class TaskSettings:
    """What is predicted: the RT itself, its class, or a lapse."""

    name: Literal["regression", "binary", "three_class", "extremes", "lapse"] = "regression"
    thresholds_ms: tuple[Positive, ...] = ()  # an RT on a threshold is in the faster class
    lapse_ms: Positive = 500.0  # the RT that `p_lapse` is about
    lapse_if: tuple[str, ...] | None = None  # rules that name the lapses, such as "detected=0"
    calibrate: bool = True  # fit the slope and intercept of an RT or a lapse on validation


@dataclass(frozen=True)
class Split:
    """How trials are parted into training, validation and test."""

    name: Literal["auto", "subject", "chronological", "pooled", "within_subject"] = "auto"
    folds: Count | Literal["all"] = 1  # "all": leave one subject out
    test_fraction: Fraction = 0.2  # of all trials or subjects
    val_fraction: Annotated[float, (0, 0.9)] = 0.2  # of the rest; 0 needs `init.run`
    test: tuple[str, ...] | None = None  # rules that name the test trials, such as "session=2"
    seed: Seed | None = None  # None: the run's `seed`


@dataclass(frozen=True)
class Posthoc:
    """With "rf", a forest that predicts milliseconds follows a binary classifier."""

    name: Literal["none", "rf"] = "none"
    threshold_ms: Positive = 500.0  # between the classifier's fast and slow
    run: str | None = None  # an earlier binary run to reuse as the classifier
    # Those of the forests, as in scikit-learn.
    n_estimators: Count = 300
    min_samples_leaf: Count = 5
    max_features: MaxFeatures = "sqrt"
    max_depth: Count | None = None
    estimator: dict[str, Any] = field(default_factory=dict)  # a regressor in place of the forests


@dataclass(frozen=True)
class Init:
    """The earlier run whose weights a network starts from."""

    run: str | None = None  # a run id, "latest" or a folder; None: random weights
    freeze: bool | tuple[str, ...] = False  # the layers that stay fixed; true: all but the last
    compare: bool = True  # also train from random weights, and report the gain


@dataclass(frozen=True)
class Trainer:
    """How a network is trained. Where Lightning has a name for a setting, this is it."""

    max_epochs: Count = 60
    patience: Count = 8  # epochs without progress on the validation trials before it stops
    batch_size: Count = 64
    # Lightning checks these four.
    accelerator: str = "auto"
    devices: int | str | tuple[int, ...] = 1
    strategy: str = "auto"  # DDP always spawns its processes
    precision: str = "auto"  # "auto": bfloat16 on a CPU that has it, else 32 bits
    within_recordings: bool = True  # a model compares a trial with the others of its recording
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
class Sampling:
    """What decides which trials train, validate and test."""

    task: TaskSettings = TaskSettings()
    posthoc: Posthoc = field(default_factory=Posthoc)
    split: Split = Split()
    # "train" thins the training trials, and "all" thins before the split.
    balance: Literal["none", "weights", "train", "all"] = "none"
    seed: Seed = 0  # of the model, and of the split unless that has its own
    # "history" also uses a person's earlier RTs, and "fit" fits a model for each person.
    personalize: Literal["none", "history", "fit"] = "none"
    contrast: str | None = None  # a column of the metadata, by which the effect is compared

    @property
    def split_seed(self) -> int:
        """The seed that draws the training, validation and test trials."""
        return self.seed if self.split.seed is None else self.split.seed


@dataclass(frozen=True)
class Fitting(Sampling):
    """What decides the fit of a model to represented trials."""

    model: dict[str, Any] = field(default_factory=dict)  # MODEL_KEYS and the class's arguments
    init: Init = Init()
    trainer: Trainer = Trainer()
    callbacks: dict[str, Any] = field(default_factory=default_callbacks)
    optimizer: dict[str, Any] = field(default_factory=default_optimizer)
    scheduler: dict[str, Any] = field(default_factory=dict)  # empty: a constant learning rate
    metrics: dict[str, Any] = field(default_factory=dict)  # the user's own, each with a `_target_`

    @property
    def customises_lightning(self) -> bool:
        """Whether there are settings that only Lightning and torch can check."""
        names = ("accelerator", "devices", "strategy", "precision", "others")
        if self.scheduler or any(getattr(self.trainer, n) != getattr(Trainer(), n) for n in names):
            return True
        return self.callbacks != default_callbacks() or self.optimizer != default_optimizer()

    @property
    def title(self) -> str:
        """The model with its stages, and the task: "cnn1d+rf regression"."""
        stages = [str(self.model.get("name"))]
        for key in ("net", "module", "estimator"):  # an adapter is called by what it holds
            part = self.model.get(key)
            if stages[0] in _ADAPTERS and isinstance(part, dict):
                stages = [str(part.get("_target_")).rpartition(".")[2]]
        if self.posthoc.name == "rf":
            stages.append("rf")
        if self.personalize != "none":
            stages.append("history" if self.personalize == "history" else "personal")
        return f"{'+'.join(stages)} {self.task.name}"
