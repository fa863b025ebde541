"""The LSL library, which comes with an extra, and its clock."""

import ctypes
from types import ModuleType

from rtlab.errors import require

_MOST_STREAMS = 1024


def library() -> ModuleType:
    """The bindings of mne-lsl, or an error that says how to install them."""
    return require("mne_lsl.lsl", "live", "rtlab live")


def clock() -> float:
    """Seconds on this machine's LSL clock."""
    return library().local_clock()


def count_streams(name: str, kind: str, timeout_s: float) -> int:
    """How many streams have this name and type.

    mne-lsl's search keeps one of several streams whose descriptions are equal, so this asks liblsl.
    """
    liblsl = require("mne_lsl.lsl.load_liblsl", "live", "rtlab live").lib
    found = (ctypes.c_void_p * _MOST_STREAMS)()
    n_found = liblsl.lsl_resolve_all(ctypes.byref(found), _MOST_STREAMS, ctypes.c_double(timeout_s))
    uids = set()
    for handle in map(ctypes.c_void_p, found[: max(n_found, 0)]):
        if (liblsl.lsl_get_name(handle), liblsl.lsl_get_type(handle)) == (
            name.encode(),
            kind.encode(),
        ):
            uids.add(liblsl.lsl_get_uid(handle))
        liblsl.lsl_destroy_streaminfo(handle)
    return len(uids)
