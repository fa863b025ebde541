"""Start a network from the weights of another, which may have read other channels."""

from dataclasses import dataclass
from fnmatch import fnmatchcase

import torch
from torch import Tensor, nn

from rtlab.errors import UserError, listing
from rtlab.models.contract import InitialWeights

# The scale of the outputs belongs to the new trials.
_NOT_CARRIED = ("mean_ms", "sd_ms", "levelling")


@dataclass(frozen=True)
class CarriedLayers:
    """The names of a network's layers, by where their weights come from.

    Attributes:
        copied: Those that have the earlier weights.
        mapped: Those whose earlier weights were interpolated to the new channels.
        new: Those that start from random weights, since no earlier layer fits.
        frozen: Those of the first two kinds that training leaves as they are.
    """

    copied: tuple[str, ...]
    mapped: tuple[str, ...]
    new: tuple[str, ...]
    frozen: tuple[str, ...]


def carry_over(
    network: nn.Module, wider_network: nn.Module | None, initial: InitialWeights
) -> CarriedLayers:
    """Give an untrained network each earlier layer that fits, and freeze what the settings name.

    `wider_network` is the same network for one more channel, which shows the axes that depend on
    the channels. It is None if the channels are those of the earlier network.
    """
    wider = wider_network.state_dict() if wider_network else {}
    layers: dict[str, dict[str, Tensor | None]] = {}
    mapped = set()
    for key, untrained in network.state_dict().items():
        if not key.startswith(_NOT_CARRIED):
            axes = _differing_axes(untrained, wider.get(key, untrained))
            layers.setdefault(_layer_of(key), {})[key] = _earlier(key, untrained, axes, initial)
            if axes:
                mapped.add(_layer_of(key))

    carried = [
        name
        for name, tensors in layers.items()
        if all(tensor is not None for tensor in tensors.values())
    ]
    for name in carried:
        network.load_state_dict(layers[name], strict=False)
    with_weights = list(dict.fromkeys(_layer_of(key) for key, _ in network.named_parameters()))
    if not set(carried) & set(with_weights):
        raise UserError(
            "init.run: none of its layers has the name and the shape of one in this network. "
            "Use that run's model and its settings."
        )

    frozen = _frozen_layers(initial.freeze, carried, with_weights)
    _freeze(network, frozen)
    return CarriedLayers(
        copied=tuple(name for name in carried if name not in mapped),
        mapped=tuple(name for name in carried if name in mapped),
        new=tuple(name for name in layers if name not in carried),
        frozen=tuple(frozen),
    )


def _layer_of(key: str) -> str:
    """The layer that owns a tensor, named as in the user's module: "1" for "body.1.weight"."""
    owner = key.rpartition(".")[0].partition(".parametrizations.")[0]
    return (owner or key).removeprefix("body.")


def _differing_axes(tensor: Tensor, other: Tensor) -> list[int]:
    return [axis for axis in range(tensor.ndim) if tensor.shape[axis] != other.shape[axis]]


def _earlier(
    key: str, untrained: Tensor, channel_axes: list[int], initial: InitialWeights
) -> Tensor | None:
    """The earlier tensor in the shape of the untrained one, or None if it does not fit."""
    if key not in initial.state:
        return None
    earlier = torch.tensor(initial.state[key])
    if earlier.ndim != untrained.ndim:
        return None
    for axis in channel_axes:
        mapped = _on_new_channels(earlier, axis, initial)
        if mapped is None:
            return None
        earlier = mapped
    return earlier if earlier.shape == untrained.shape else None


def _on_new_channels(earlier: Tensor, axis: int, initial: InitialWeights) -> Tensor | None:
    """Map an axis that holds the earlier channels, each with its values in a row, to the new ones.

    A tensor's first axis holds a value for each channel, which is interpolated. Any other axis
    weights the inputs. There the weight of an earlier channel is divided among the new channels
    from which that channel would be interpolated, so that the weighted sum stays nearly the same.
    """
    if initial.new_from_earlier is None or initial.earlier_from_new is None:
        return None
    matrix = initial.new_from_earlier if axis == 0 else initial.earlier_from_new.T
    channel_count = matrix.shape[1]
    if earlier.shape[axis] % channel_count:
        return None
    by_channel = earlier.movedim(axis, 0).unflatten(0, (channel_count, -1))
    mapped = torch.tensordot(torch.tensor(matrix, dtype=earlier.dtype), by_channel, dims=1)
    return mapped.flatten(0, 1).movedim(0, axis)


def _frozen_layers(
    freeze: bool | tuple[str, ...], carried: list[str], with_weights: list[str]
) -> list[str]:
    """`freeze` holds names, their first parts or glob patterns. True is all but the last layer."""
    if isinstance(freeze, bool):
        return [name for name in carried if freeze and name != with_weights[-1]]

    frozen = set()
    for pattern in freeze:
        pattern_of_layer = pattern.removeprefix("body.")
        patterns = (pattern_of_layer, f"{pattern_of_layer}.*")
        matches = [name for name in carried if any(fnmatchcase(name, each) for each in patterns)]
        if not matches:
            raise UserError(
                f"init.freeze: {pattern} names no layer that is carried over. "
                f"Those are: {listing(carried, 40)}."
            )
        frozen.update(matches)
    if frozen.issuperset(with_weights):
        raise UserError(
            "init.freeze holds every layer fixed, so nothing could learn. "
            "init.freeze=true leaves the last one free, and `rtlab evaluate` changes none."
        )
    return [name for name in carried if name in frozen]


def _freeze(network: nn.Module, frozen: list[str]) -> None:
    """A frozen batch normalisation keeps its running statistics too."""
    for key, parameter in network.named_parameters():
        if _layer_of(key) in frozen:
            parameter.requires_grad_(False)
    for key, _ in network.named_buffers():
        if _layer_of(key) in frozen and key.endswith(".running_mean"):
            network.get_submodule(key.rpartition(".")[0]).eval()
