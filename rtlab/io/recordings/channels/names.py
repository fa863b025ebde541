"""What a channel's label tells: its site in the 10-05 system, and its kind."""

import re
from functools import cache

from rtlab.io.recordings.channels.positions import template

_OLD_NAMES = {"t3": "T7", "t4": "T8", "t5": "P7", "t6": "P8"}
_DECORATION = re.compile(
    r"^(eeg|raw)[\s_.:-]+"  # a prefix, as in `EEG Fp1`
    r"|[\s_-]+(ref|le|ar|avg?|car|[am][12]|a1a2)$"  # the reference, as in `Fp1-A1`
    r"|\.+$"  # padding, as in `Cz..`
    r"|\s*[(\[].*[)\]]$",  # a unit, as in `Fp1 (uV)`
    re.I,
)
_NUMBERED_ELECTRODE = re.compile(
    r"(eeg|exg|ch|chan|channel|e)[\s_-]*(channel[\s_-]*)?\d+([\s_-]*[(\[].*)?", re.I
)

# The first kind whose pattern occurs in a name wins.
_KIND_PATTERNS = {
    "eog": r"eog|^[vh]eo|^(lo|io|so)[12]$|^[lr]oc$|eye",
    "emg": r"emg",
    "mastoid": r"^[am][12]$|mastoid|^(left|right)[\s_]?ear$|^[lr]m$",
    "stim": r"trig|^status$|^sti[\s_]?\d|^stim|^marker|^event",
    "other": (
        r"ecg|ekg|gsr|^eda$|resp|temp|ppg|pleth|pulse|spo2|pupil"  # the body
        r"|^erg|^acc|^gyr|gyro|^mag(net\w*)?[\s_.]?[xyz]$|photo|audio|vehicle"  # other sensors
        r"|batter|count|index|^sample|packet|time"  # the device's own state
        r"|^(bat|cnt|dt)$|^valid|interpolated"  # the same, as headsets abbreviate it
        r"|(?<![a-z])(raw)?[ce]q(?![a-z])|quality|imped|resist"  # the electrodes' contact
        r"|^(pow|pm|mot|mc|fe)[._]"  # what Emotiv's programs derive from the EEG
        r"|^(re)?ref|^gnd$|^cms$|^drl$"  # reference and ground
        r"|aux|^exg|^ext\d|^misc|^na\d|^bip|^dc\d|^other|analog"  # spare inputs
    ),
}


def standard_name(label: str) -> str:
    """`EEG FP1-REF` is Fp1, `T3` is T7 and `TP9 LEFT EAR` is TP9. Other names stay as they are."""
    label = label.strip()
    undecorated = _DECORATION.sub("", label)
    first_word = undecorated.split(" ")[0]
    return _names_by_lower_case().get(first_word.lower(), label)


@cache
def _names_by_lower_case() -> dict[str, str]:
    return {name.lower(): name for name in template()} | _OLD_NAMES


def is_electrode(label: str) -> bool:
    """Whether a label is that of a 10-05 site, or is numbered as in `EEG 1` or `Ch1`."""
    return standard_name(label) in template() or bool(_NUMBERED_ELECTRODE.fullmatch(label.strip()))


def kind_of(name: str) -> str:
    """One of eog, emg, mastoid, stim and other, where the name says so; else eeg."""
    for kind, pattern in _KIND_PATTERNS.items():
        if re.search(pattern, name, re.I):
            return kind
    return "eeg"
