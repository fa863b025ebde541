"""What each channel is: its standard name, its kind and its place on the scalp."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

Position = tuple[float, float, float]  # on the unit sphere: x to the right, y to the nose, z up

# The papers' cap, laid out as the cuboid's grid.
GRID = (
    (None, "Fp1", None, "Fp2", None),
    ("F7", "F3", "Fz", "F4", "F8"),
    ("FT7", "FC3", "FCz", "FC4", "FT8"),
    ("T7", "C3", "Cz", "C4", "T8"),
    ("TP7", "CP3", "CPz", "CP4", "TP8"),
    ("P7", "P3", "Pz", "P4", "P8"),
    (None, "O1", "Oz", "O2", None),
)
CAP = tuple(name for row in GRID for name in row if name)

_OLD_NAMES = {"t3": "T7", "t4": "T8", "t5": "P7", "t6": "P8"}
_DECORATION = re.compile(
    r"^(eeg|raw)[\s_.:-]+|[\s_-]+(ref|le|ar|avg?|car|[am][12]|a1a2)$|\.+$|\s*[(\[].*[)\]]$", re.I
)
_KINDS = {
    "eog": r"eog|^[vh]eo|^(lo|io|so)[12]$|^[lr]oc$|eye",
    "mastoid": r"^[am][12]$|mastoid|^(left|right)[\s_]?ear$|^[lr]m$",
    "stim": r"trig|^status$|^sti[\s_]?\d|^stim|^marker|^event",
    "other": r"ecg|ekg|emg|aux|^exg|^ext\d|gsr|^eda$|resp|temp|^erg|^acc|gyro|ppg|pleth|pulse|spo2|pupil|photo|audio"
    r"|batter|count|index|^sample|packet|vehicle|^(re)?ref|^gnd$|^cms$|^drl$|^misc|^na\d|^bip|^dc\d|time|^other|analog",
}


@dataclass(frozen=True)
class Channel:
    name: str
    kind: str  # eeg, eog, mastoid, stim or other
    position: Position | None = None
    bad: bool = False
    label: str = ""  # as the file spells it


def on_sphere(points: Mapping[str, np.ndarray]) -> dict[str, Position]:
    """Project head coordinates in any unit onto the unit sphere around their centre."""
    known = {name: xyz for name, xyz in points.items() if np.isfinite(xyz).all() and np.any(xyz)}
    if not known:
        return {}
    xyz = np.array(list(known.values()), float)
    if len(known) >= 8 and np.linalg.matrix_rank(xyz - xyz.mean(0)) == 3:
        xyz -= np.linalg.lstsq(np.c_[2 * xyz, np.ones(len(xyz))], (xyz**2).sum(1))[0][:3]
    xyz /= np.linalg.norm(xyz, axis=1, keepdims=True)
    return {name: (x, y, z) for name, (x, y, z) in zip(known, xyz.round(4).tolist(), strict=True)}


@cache
def template(montage: str = "colin27_1005") -> dict[str, Position]:
    import mne

    layout = mne.channels.make_standard_montage(montage)
    layout.apply_trans(mne.channels.compute_native_head_t(layout))
    return on_sphere(layout.get_positions()["ch_pos"])


@cache
def _standard_names() -> dict[str, str]:
    return {name.lower(): name for name in template()} | _OLD_NAMES


def standard_name(label: str) -> str:
    """`EEG FP1-REF` is Fp1, `T3` is T7 and `TP9 LEFT EAR` is TP9. Other names stay as they are."""
    bare = _DECORATION.sub("", label.strip())
    return _standard_names().get(bare.split(" ")[0].lower(), label.strip())


def _numbered_cap(labels: Sequence[str]) -> dict[str, tuple[str, Position | None]]:
    """Names and positions for EGI and BioSemi numbering, in which C3 or A1 are not 10-20 sites."""
    bare = {label: re.sub(r"^\d-", "", label.strip().upper()) for label in labels}
    banked = {label: name for label, name in bare.items() if re.fullmatch(r"[A-I]\d{1,3}", name)}
    present = set(banked.values())
    if {"A3", "A4", "A5"} <= present:
        banks = sorted({name[0] for name in present})
        order = [f"{bank}{number}" for bank in banks for number in range(1, 33)]
        whole = (
            f"{banks[-1]}32" in present
            and "A32" in present
            and len(order) in (32, 64, 128, 160, 256)
        )
        sites = (
            dict(zip(order, template(f"biosemi{len(order)}").items(), strict=True)) if whole else {}
        )
        return {label: sites.get(name, (name, None)) for label, name in banked.items()}
    highest = max((int(name[1:]) for name in present if name[0] == "E"), default=0)
    for size, montage in {32: "32", 64: "65_1.0", 128: "129", 256: "257"}.items():
        if size - 4 <= highest <= size + 1:
            sites_egi = template(f"GSN-HydroCel-{montage}")
            return {
                label: (name, sites_egi.get(name, sites_egi["Cz"]))
                for label, name in banked.items()
                if name[0] == "E"
            }
    return {}


def kind_of(name: str) -> str:
    return next((kind for kind, pattern in _KINDS.items() if re.search(pattern, name, re.I)), "eeg")


def describe_channels(
    labels: Sequence[str],
    types: Sequence[str] | None = None,
    positions: Mapping[str, Position] | None = None,
    bads: Sequence[str] = (),
) -> list[Channel]:
    """Place a channel by its 10-20 name, else by its cap's numbering, else where its file puts it."""
    numbered = _numbered_cap(labels)
    names = [numbered[label][0] if label in numbered else standard_name(label) for label in labels]
    repeats = Counter(names)
    declared = [kind.lower() for kind in types or ["eeg"] * len(labels)]
    if "eeg" not in declared:  # some sidecars call every channel MISC
        declared = ["eeg" if kind in ("misc", "n/a", "") else kind for kind in declared]
    channels = []
    for label, name, stated in zip(labels, names, declared, strict=True):
        if stated == "eeg":
            kind = "eeg" if label in numbered else kind_of(name)
        else:
            kind = (
                "eog"
                if "eog" in stated
                else "stim"
                if stated in ("stim", "trig")
                else kind_of(name)
            )
            kind = "other" if kind == "eeg" else kind
        position = (numbered[label][1] if label in numbered else template().get(name)) or (
            positions or {}
        ).get(label)
        channels.append(
            Channel(name if repeats[name] == 1 else label, kind, position, label in bads, label)
        )
    # On a cap of known sites, what has neither such a name nor a place is a button, a photodiode or the like.
    placed = [channel.position is not None for channel in channels if channel.kind == "eeg"]
    if 2 * sum(placed) > len(placed):
        return [
            replace(own, kind="other") if own.kind == "eeg" and not own.position else own
            for own in channels
        ]
    return channels


def find_channel(channels: Sequence[Channel], name: str) -> int | None:
    """The row of a channel, by its standard name or its label, in any case."""
    names = [channel.name.lower() for channel in channels]
    for known in (names, [channel.label.lower() for channel in channels]):
        if name.lower() in known:
            return known.index(name.lower())
    standard = standard_name(name).lower()
    return names.index(standard) if standard in names else None


def nearest_weights(
    target: Position, positions: Sequence[Position | None], count: int = 3
) -> np.ndarray:
    """Weights that sum to one over the `count` nearest known positions, by inverse squared distance."""
    distances = np.array(
        [np.inf if p is None else np.linalg.norm(np.subtract(p, target)) for p in positions]
    )
    nearest = np.argsort(distances, kind="stable")[:count]
    weights = np.zeros(len(positions))
    weights[nearest] = 1 / np.maximum(distances[nearest], 1e-3) ** 2
    return weights / weights.sum()
