"""The unit of a signal whose format does not fix one."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rtlab.errors import UserError
from rtlab.io.recordings.channels import Channel

MICROVOLT = 1e-6  # in volts; the unit of most formats
UV_PER_V = 1e6

# LSL streams may give the power of ten in place of a name.
_VOLTS_BY_NAME = {
    **dict.fromkeys(["v", "volt", "volts", "0"], 1.0),
    **dict.fromkeys(["mv", "millivolt", "millivolts", "-3"], 1e-3),
    **dict.fromkeys(["uv", "μv", "microvolts", "microvolt", "-6"], 1e-6),
    **dict.fromkeys(["nv", "nanovolt", "nanovolts", "-9"], 1e-9),
}
# An SD between these two may be of EEG in mV, of noisy EEG in V or of a flat signal in µV.
_LARGEST_SD_IN_V = 2e-3
_SMALLEST_SD_IN_UV = 0.2
_MEASURED_SAMPLES = 100_000


@dataclass(frozen=True)
class SignalUnit:
    """What one unit of a signal is, and how that is known."""

    volts: float
    note: str  # for the user


def find_unit(signal: np.ndarray, stated_unit: str, chosen_unit: str, origin: str) -> SignalUnit:
    """The unit of a (channels, samples) signal.

    It is `chosen_unit`, which is data.signal_unit; else the one that the file states; else the
    one that the signal's size suggests.
    """
    if chosen_unit.casefold() in _VOLTS_BY_NAME:
        return _unit(chosen_unit, f"The signal is in {chosen_unit}, by data.signal_unit.")
    if stated_unit.casefold() in _VOLTS_BY_NAME:
        return _unit(stated_unit, f"The signal is in {stated_unit}, by its description.")

    sd = _typical_sd(signal)
    if _LARGEST_SD_IN_V < sd < _SMALLEST_SD_IN_UV:
        raise UserError(
            f"{origin}: the signal's SD is {sd:.2g}, in an unclear unit. "
            "Set data.signal_unit=V, mV or uV."
        )
    name = "V" if sd <= _LARGEST_SD_IN_V else "uV"
    note = f"The signal is taken to be in {name}, by its size; data.signal_unit overrides that."
    return _unit(name, note)


def volts_of(unit: str) -> float | None:
    """How many volts a unit is, in any case of letters; None if it is no voltage."""
    return _VOLTS_BY_NAME.get(unit.casefold())


def has_size_of_eeg(volts: np.ndarray) -> bool:
    """Whether a (channels, samples) signal is neither too small nor too large to be EEG."""
    return _SMALLEST_SD_IN_UV * MICROVOLT <= _typical_sd(volts) <= _LARGEST_SD_IN_V


def first_eeg_unit(stated_units: Sequence[str | None], channels: Sequence[Channel]) -> str:
    """The unit that a stream states for its first EEG channel, which stands for all; or none."""
    for stated_unit, channel in zip(stated_units, channels, strict=False):
        if channel.kind == "eeg":
            return stated_unit or ""
    return ""


def _unit(name: str, note: str) -> SignalUnit:
    return SignalUnit(_VOLTS_BY_NAME[name.casefold()], note)


def _typical_sd(signal: np.ndarray) -> float:
    """The median SD of the channels that are not flat, or 1 if all are."""
    head = signal[:, :_MEASURED_SAMPLES].astype(float)
    sds = np.nan_to_num(head).std(axis=1)
    if not sds.any():
        return 1.0
    return float(np.median(sds[sds > 0]))
