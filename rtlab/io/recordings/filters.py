"""The filters that a file says were applied to its signal, before rtlab read it.

An amplifier's filter is causal. An offline filter usually runs forwards and backwards, so a
high-pass carries the response to a stimulus back into the second before it. So does detrending an
epoch that holds the response. An offline low-pass reaches only a few hundredths of a second.
"""

import re
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

if TYPE_CHECKING:
    import mne

# By a filter's description, such as "a high-pass filter at 0.5 Hz", what kind it is.
Filters = Mapping[str, Literal["amplifier", "offline", "leaking"]]

# BrainAmp's time constant of 10 s is 0.016 Hz. Nobody filters as low offline.
_HIGHEST_AMPLIFIER_ONLY_HZ = 0.02
_NEUROMAG_HIGHPASSES_HZ = (0.03, 0.1)
_NO_LOWPASS_SHARE_OF_RATE = 0.49
_NUMBER = r"(\d*\.?\d+)"
# The EEGLAB commands that apply a high-pass, each with its cutoff. A low-pass has [] or 0 there.
_EEGLAB_HIGHPASSES = (
    rf"pop_eegfilt(?:new)?\(\s*\w+\s*,\s*{_NUMBER}",
    rf"pop_eegfiltnew\(.*'locutoff'\s*,\s*{_NUMBER}",
    rf"pop_(?:firws|basicfilter)\((?=.*'(?:high|band)pass').*'f?cutoff'\s*,\s*\[?\s*{_NUMBER}",
    rf"clean_(?:rawdata|artifacts)\(.*'highpass'\s*,\s*\[\s*[\d.]+[\s,]+{_NUMBER}",
)
_EEGLAB_CAUSAL = r"'minphase'\s*,\s*(1|true)|'causal'\s*,\s*1"
_EPOCHS_TO_CHECK = 5
_DETRENDED_R = 1e-4  # a detrended channel correlates less than this with a line


def of_amplifier(info: "mne.Info") -> Filters:
    """Those in the header of a format that an amplifier writes."""
    filters: dict[str, Any] = {}
    if info["highpass"]:
        filters[_described("high-pass", info["highpass"])] = "amplifier"
    if 0 < (info["lowpass"] or 0) < _NO_LOWPASS_SHARE_OF_RATE * info["sfreq"]:
        filters[_described("low-pass", info["lowpass"])] = "amplifier"
    return filters


def of_fif(info: "mne.Info") -> Filters:
    """FIF does not say who filtered, so a high-pass is offline unless typical of an amplifier."""
    filters: dict[str, Any] = dict.fromkeys(of_amplifier(info), "offline")
    highpass_hz = info["highpass"]
    if highpass_hz:
        is_neuromags = info["acq_pars"] and round(highpass_hz, 2) in _NEUROMAG_HIGHPASSES_HZ
        is_amplifiers = is_neuromags or highpass_hz <= _HIGHEST_AMPLIFIER_ONLY_HZ
        filters[_described("high-pass", highpass_hz)] = "amplifier" if is_amplifiers else "leaking"
    return filters


def of_eeglab(history: object) -> Filters:
    """The high-passes among the commands of `EEG.history`."""
    filters: dict[str, Any] = {}
    for line in "\n".join(map(str, np.atleast_1d(np.asarray(history, object)))).lower().split("\n"):
        for pattern in _EEGLAB_HIGHPASSES:
            found = re.search(pattern, line)
            if found and float(found[1]) and not re.search(r"'revfilt'\s*,\s*1", line):
                kind = "offline" if re.search(_EEGLAB_CAUSAL, line) else "leaking"
                filters[_described("high-pass", float(found[1]))] = kind
    return filters


def of_fieldtrip(steps: Iterable[Mapping[str, Any]]) -> Filters:
    """The high-passes in the `cfg` of each step."""
    filters: dict[str, Any] = {}
    for step in steps:
        for prefix in ("hp", "bp"):
            cutoffs_hz = np.ravel(step.get(f"{prefix}freq", ()))
            if "yes" in str(step.get(f"{prefix}filter")) and cutoffs_hz.dtype.kind in "iuf":
                filters |= {_described("high-pass", hz): "leaking" for hz in cutoffs_hz[:1]}
    return filters


def with_sidecar(filters: Filters, description: Mapping[str, Any]) -> Filters:
    """Add the `SoftwareFilters` of a BIDS eeg.json, and believe its `HardwareFilters`."""
    known: dict[str, Any] = dict(filters)
    for key, kind in (("SoftwareFilters", "leaking"), ("HardwareFilters", "amplifier")):
        entries = description.get(key)
        for name, parameters in entries.items() if isinstance(entries, dict) else ():
            text = f"{name} {parameters}".lower()
            cutoff = re.search(rf"(?:cut|freq|hz)[^\d]*{_NUMBER}|{_NUMBER}\s*hz", text)
            if re.search(r"high[\W_]?pass|band[\W_]?pass", text) and cutoff:
                cutoff_hz = float(cutoff[1] or cutoff[2])
                is_online = "online" in text or cutoff_hz <= _HIGHEST_AMPLIFIER_ONLY_HZ
                if cutoff_hz:
                    known[_described("high-pass", cutoff_hz)] = "amplifier" if is_online else kind
    return known


def of_epochs(volts: Iterable[np.ndarray]) -> Filters:
    """No format records that epochs were detrended, but their (channels, samples) show it."""
    correlations = []
    for _, epoch in zip(range(_EPOCHS_TO_CHECK), volts, strict=False):
        ramp = np.linspace(-1, 1, epoch.shape[1])
        centred = epoch - epoch.mean(axis=1, keepdims=True)
        lengths = np.linalg.norm(centred, axis=1) * np.linalg.norm(ramp)
        correlations += list(np.abs(centred @ ramp)[lengths > 0] / lengths[lengths > 0])
    if correlations and np.median(correlations) < _DETRENDED_R:
        return {"the removal of each epoch's linear trend": "leaking"}
    return {}


def _described(kind: str, cutoff_hz: float) -> str:
    return f"a {kind} filter at {cutoff_hz:.3g} Hz"
