"""What an interrupted fit needs to go on, as one safetensors file without pickle."""

import json
import math
from dataclasses import asdict, dataclass, field
from pathlib import Path

import safetensors.torch
from torch import Tensor

Tensors = dict[str, Tensor]


@dataclass
class Progress:
    """How far a fit has come.

    Attributes:
        curves: The `train/loss` and `val/loss` of each finished epoch.
        best_epoch: The index of the least validation loss, and -1 while none was finite.
        done: Whether the fit has ended.
    """

    curves: list[dict[str, float]] = field(default_factory=list)
    best_epoch: int = -1
    done: bool = False

    @property
    def epochs(self) -> int:
        """How many are finished."""
        return len(self.curves)

    @property
    def epochs_since_best(self) -> int:
        """How many have finished without lowering the validation loss."""
        return self.epochs - 1 - self.best_epoch

    @property
    def best_loss(self) -> float:
        """The least validation loss so far."""
        if self.best_epoch < 0:
            return math.inf
        return self.curves[self.best_epoch]["val/loss"]


@dataclass(frozen=True)
class Checkpoint:
    """A fit at the end of an epoch. One that is done keeps only its best weights.

    Attributes:
        progress: How far it has come.
        best_weights: The network's state after the best epoch.
        last_weights: Its state after the last epoch.
        adam_state: The optimiser's step and moments, each named `parameter/kind`.
    """

    progress: Progress = field(default_factory=Progress)
    best_weights: Tensors = field(default_factory=dict)
    last_weights: Tensors = field(default_factory=dict)
    adam_state: Tensors = field(default_factory=dict)

    @classmethod
    def read(cls, path: Path) -> "Checkpoint":
        """A file that is missing or damaged gives a fresh start."""
        groups: dict[str, Tensors] = {"best": {}, "now": {}, "adam": {}}
        try:
            with safetensors.safe_open(path, "pt") as file:
                keys = file.keys()
                for key in keys:
                    group, name = key.split("/", 1)
                    groups[group][name] = file.get_tensor(key).clone()
                progress = Progress(**json.loads(file.metadata()["progress"]))
        except (OSError, safetensors.SafetensorError):
            return cls()
        return cls(progress, groups["best"], groups["now"], groups["adam"])

    def to_bytes(self) -> bytes:
        """The content of the file that `read` takes."""
        groups = {"best": self.best_weights, "now": self.last_weights, "adam": self.adam_state}
        tensors = {}
        for group, members in groups.items():
            for name, tensor in members.items():
                tensors[f"{group}/{name}"] = tensor.cpu().contiguous()
        metadata = {"progress": json.dumps(asdict(self.progress))}
        return safetensors.torch.save(tensors, metadata)
