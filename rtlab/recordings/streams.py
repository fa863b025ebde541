"""The unit, rate and gaps of a signal that comes as timestamped samples."""

import numpy as np

from rtlab.errors import UserError

_VOLTS = {"v": 1.0, "volts": 1.0, "0": 1.0, "mv": 1e-3, "millivolts": 1e-3, "-3": 1e-3}
_VOLTS |= dict.fromkeys(["uv", "μv", "microvolts", "microvolt", "-6"], 1e-6)


def volts_per_unit(signal: np.ndarray, stated: str, setting: str, where: str) -> tuple[float, str]:
    """The signal's unit from the setting, else the file, else its size; and words for how it was found."""
    for unit, origin in ((setting, "data.signal_unit"), (stated, "its description")):
        if unit.casefold() in _VOLTS:
            return _VOLTS[unit.casefold()], f"The signal is in {unit}, by {origin}."
    spreads = np.nan_to_num(signal[:, :100_000].astype(float)).std(axis=1)
    spread = float(np.median(spreads[spreads > 0])) if spreads.any() else 1.0
    if 2e-3 < spread < 0.2:
        raise UserError(
            f"{where}: the signal's SD is {spread:.2g}, in an unclear unit. Set data.signal_unit=V, mV or uV."
        )
    unit = "V" if spread <= 2e-3 else "uV"
    return _VOLTS[
        unit.lower()
    ], f"The signal is taken to be in {unit}, by its size; data.signal_unit overrides that."


def find_gaps(times_s: np.ndarray) -> np.ndarray:
    """The first sample after each jump of the clock that is too large for jitter, or for stamps given in bursts."""
    steps = np.abs(np.diff(times_s))
    usual = float(np.median(steps))
    even = np.abs(steps - usual) < 0.35 * usual
    if even.mean() > 0.75 and steps[even].sum() > 0.5 * steps.clip(max=1).sum():
        return np.flatnonzero(steps > 2.5 * usual) + 1
    moving = steps[steps > 0] if steps.any() else steps
    return np.flatnonzero(steps > max(2.5 * usual, 2 * float(np.quantile(moving, 0.98)))) + 1


def measured_rate(times_s: np.ndarray) -> float:
    """Samples a second between the gaps, rounded where only the clock's error keeps it from a whole number."""
    steps = np.delete(np.diff(times_s), find_gaps(times_s) - 1)
    ticks = np.flatnonzero(
        steps > steps.mean()
    )  # from one burst or tick of a coarse clock to another
    rate = float(1 / (steps[ticks[0] + 1 : ticks[-1] + 1] if len(ticks) > 1 else steps).mean())
    return float(round(rate)) if abs(rate - round(rate)) < 2e-3 * rate else rate
