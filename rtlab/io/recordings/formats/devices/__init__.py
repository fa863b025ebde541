"""The programs whose text files have facts of their own. A new one is a module and a line here."""

from pathlib import Path

from rtlab.io.recordings.formats.devices import (
    brainflow,
    emotiv,
    neuroelectrics,
    openbci,
    openvibe,
    unicorn,
)
from rtlab.io.recordings.formats.devices.contract import Device, first_lines

DEVICES = (
    Device(neuroelectrics.wrote, neuroelectrics.load),
    Device(openbci.wrote, openbci.load),
    Device(brainflow.wrote, brainflow.load, is_copy=brainflow.is_copy),
    Device(emotiv.wrote, emotiv.load),
    Device(openvibe.wrote, openvibe.load),
    Device(unicorn.wrote, unicorn.load),  # after BrainFlow, whose Unicorn has as many columns
)


def device_of(path: Path) -> Device | None:
    """The device that wrote a text file, by its name and its first lines."""
    lines = first_lines(path)
    if not lines:
        return None
    return next((device for device in DEVICES if device.wrote(path, lines)), None)
