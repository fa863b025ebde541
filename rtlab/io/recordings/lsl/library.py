"""The LSL library, which comes with an extra, and its clock."""

from types import ModuleType

from rtlab.errors import require


def library() -> ModuleType:
    """The bindings of mne-lsl, or an error that says how to install them."""
    return require("mne_lsl.lsl", "live", "rtlab live")


def clock() -> float:
    """Seconds on this machine's LSL clock."""
    return library().local_clock()
