"""Where a network runs, and in which precision. Needs no Lightning, as prediction does not."""

from collections.abc import Iterator
from contextlib import contextmanager

import torch
from torch import Tensor, nn

from rtlab.config.fitting import Trainer
from rtlab.runtime.parallel import cores

# For each `trainer.accelerator`, the kinds of GPU that it allows, in order of preference.
_GPUS_OF_ACCELERATOR = {
    "auto": ("cuda", "mps"),
    "gpu": ("cuda", "mps"),
    "cuda": ("cuda",),
    "mps": ("mps",),
}
# Outside training, so many trials pass through a network at a time, which bounds the memory.
_CHUNK_TRIALS = 256


def device_count(settings: Trainer) -> int:
    """How many devices `trainer.devices` asks for, in any of Lightning's spellings."""
    devices = settings.devices
    if devices in ("auto", "-1", -1):
        is_cuda = device_for(settings.accelerator).type == "cuda"
        return torch.cuda.device_count() if is_cuda else 1
    if isinstance(devices, str):
        return int(devices) if devices.isdecimal() else len(devices.strip(",").split(","))
    return devices if isinstance(devices, int) else len(devices)


def in_chunks(net: nn.Module, x: Tensor, device: torch.device) -> Tensor:
    """The outputs of a network on `device` for any number of trials, on the device of those."""
    outputs = [net(chunk.to(device)) for chunk in x.split(_CHUNK_TRIALS)]
    return torch.cat(outputs).to(x.device)


def device_for(accelerator: str) -> torch.device:
    """The accelerator's device, or else the CPU: a model from a GPU must predict anywhere."""
    for gpu in _GPUS_OF_ACCELERATOR.get(accelerator, ()):
        if torch.get_device_module(gpu).is_available():
            return torch.device(gpu)
    return torch.device("cpu")


@contextmanager
def limited_threads() -> Iterator[None]:
    """Hold torch to the cores that this process may use, and then give the caller its own back."""
    earlier_threads = torch.get_num_threads()
    if earlier_threads <= cores():
        yield
        return

    torch.set_num_threads(cores())
    try:
        yield
    finally:
        torch.set_num_threads(earlier_threads)


def precision_for(settings: Trainer) -> str:
    """`auto` is bfloat16 on a CPU that has instructions for it, and 32 bits anywhere else."""
    if settings.precision != "auto":
        return settings.precision
    if device_for(settings.accelerator).type == "cpu" and _cpu_has_bfloat16():
        return "bf16-mixed"
    return "32-true"


def _cpu_has_bfloat16() -> bool:
    if not hasattr(torch.cpu, "get_capabilities"):  # an older torch does not tell
        return False
    return bool(torch.cpu.get_capabilities().get("avx512_bf16"))
