"""Lightning's checkpoints as safetensors files, without pickle.

A checkpoint is a tree. Its arrays are stored under numbers, and the tree itself as JSON, in which
whatever JSON lacks is an object of one key that names its kind.
"""

import json
from pathlib import Path, PurePath
from typing import Any

import numpy as np
import safetensors.torch
import torch
from pytorch_lightning.plugins.io import CheckpointIO
from torch import Tensor

from rtlab.errors import UserError
from rtlab.runtime.files import remove, write_bytes

_TREE = "tree"
_RESTORERS: dict[str, Any] = {"path": Path, "array": Tensor.numpy, "tuple": tuple, "dict": dict}


class SafetensorsIO(CheckpointIO):
    """The plugin through which every checkpoint passes, also those of a user's callback."""

    def save_checkpoint(
        self, checkpoint: dict[str, Any], path: str | Path, storage_options: Any = None
    ) -> None:
        """Write the file atomically, without hyperparameters, which the run's settings hold."""
        kept = {key: value for key, value in checkpoint.items() if key != "hyper_parameters"}
        write_checkpoint(Path(path), kept)

    def load_checkpoint(
        self, path: str | Path, map_location: Any = None, weights_only: bool | None = None
    ) -> dict[str, Any]:
        """The checkpoint, with its tensors on the CPU."""
        return read_checkpoint(Path(path))

    def remove_checkpoint(self, path: str | Path) -> None:
        """Delete the file, if it is there."""
        remove(Path(path))


def write_checkpoint(path: Path, checkpoint: dict[str, Any]) -> None:
    """Store nested containers of tensors, arrays, numbers, texts and paths."""
    tensors: dict[str, Tensor] = {}
    tree = _as_json(checkpoint, tensors)
    write_bytes(path, safetensors.torch.save(tensors, {_TREE: json.dumps(tree)}))


def read_checkpoint(path: Path) -> dict[str, Any]:
    """What `write_checkpoint` stored."""
    with safetensors.safe_open(path, "pt") as file:
        names = file.keys()
        tensors = {name: file.get_tensor(name).clone() for name in names}
        tree = json.loads(file.metadata()[_TREE])
    return _from_json(tree, tensors)


def is_whole(path: Path) -> bool:
    """Whether the file is there, and as long as its header says."""
    try:
        with safetensors.safe_open(path, "pt") as file:
            return _TREE in (file.metadata() or {})
    except (OSError, safetensors.SafetensorError):
        return False


def _as_json(value: Any, tensors: dict[str, Tensor]) -> Any:
    """`value` in JSON's types. Its arrays are added to `tensors`."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, list):
        return [_as_json(item, tensors) for item in value]
    if isinstance(value, Tensor):
        name = str(len(tensors))
        # Always a copy, as safetensors refuses tensors that share memory, such as tied weights.
        tensors[name] = value.detach().to("cpu", copy=True).contiguous()
        return {"tensor": name}
    kind, content = _simplified(value)
    return {kind: _as_json(content, tensors)}


def _simplified(value: Any) -> tuple[str, Any]:
    """The value's kind in _RESTORERS, and the text, tensor or list that stands for it."""
    if isinstance(value, PurePath):
        return "path", str(value)
    if isinstance(value, np.ndarray):
        return "array", torch.tensor(value)
    if isinstance(value, tuple):
        return "tuple", list(value)
    if isinstance(value, dict):  # as pairs, since its keys need not be texts
        return "dict", [list(pair) for pair in value.items()]
    raise UserError(
        f"A module, callback, optimizer or scheduler keeps a {type(value).__name__} in its "
        "state_dict, which only pickle could store. "
        "Keep tensors, numbers, texts, lists and dicts there."
    )


def _from_json(value: Any, tensors: dict[str, Tensor]) -> Any:
    if isinstance(value, list):
        return [_from_json(item, tensors) for item in value]
    if not isinstance(value, dict):
        return value

    ((kind, content),) = value.items()
    if kind == "tensor":
        return tensors[content]
    return _RESTORERS[kind](_from_json(content, tensors))
