"""Which other files belong to a recording."""

import re
from pathlib import Path

from rtlab.recordings.formats import format_of
from rtlab.recordings.formats.contract import stem
from rtlab.tables.delimited import peek
from rtlab.tables.table import column_key

_BIDS_KINDS = (
    "events.tsv",
    "events.json",
    "channels.tsv",
    "electrodes.tsv",
    "coordsystem.json",
    "scans.tsv",
)
_FOLDERS_UP_TO_ROOT = 4  # in root/sub-01/ses-1/eeg
_INNER_FOLDERS = ("sub-", "ses-", "eeg")  # any other folder is the dataset's root


def find_sidecars(path: Path) -> dict[str, Path]:
    """A recording's sidecars by kind, such as "events.tsv" or ".vmrk".

    A file named after the recording comes before one that it inherits in a BIDS dataset.
    """
    named_after_it = _named_after(path)
    inherited = _inherited(path)
    return inherited | named_after_it | _watched_files(path)


def bids_entities(path: Path) -> dict[str, str]:
    """The pairs in a BIDS name: `sub-01_task-rt_eeg.edf` has the sub 01 and the task rt."""
    words = path.name.split(".")[0].split("_")
    return dict(word.split("-", 1) for word in words if "-" in word)


def _named_after(path: Path) -> dict[str, Path]:
    """The likes of `a_events.tsv`, or better `a_raw_events.tsv`, beside `a_raw.fif`."""
    whole_stem = stem(path)
    short_stem = re.sub(r"[-_](eeg|raw)$", "", whole_stem)
    sidecars = {}
    for name in (short_stem, whole_stem):
        for kind in _BIDS_KINDS:
            file = path.with_name(f"{name}_{kind}")
            if file.exists() or file.is_symlink():
                sidecars[kind] = file

    for name in (short_stem, whole_stem):
        file = path.with_name(f"{name}_events.csv")
        if file.is_file() and _has_onsets(file):  # else it is a behaviour log
            sidecars.setdefault("events.tsv", file)
    return sidecars


def _has_onsets(path: Path) -> bool:
    header = peek(path)[0]
    return any(column_key(label) == "onset" for label in header)


def _inherited(path: Path) -> dict[str, Path]:
    """By BIDS's inheritance principle: of each kind, the nearest file that applies."""
    entities = bids_entities(path)
    if "sub" not in entities:
        return {}

    sidecars: dict[str, Path] = {}
    for folder in path.parents[:_FOLDERS_UP_TO_ROOT]:
        for file in sorted(folder.iterdir(), key=_most_specific_first):
            kind = file.name.rsplit("_", 1)[-1]
            if kind in _BIDS_KINDS and _applies(file, entities):
                sidecars.setdefault(kind, file)
        if not folder.name.startswith(_INNER_FOLDERS):
            break
    return sidecars


def _most_specific_first(file: Path) -> tuple[int, str]:
    return -len(bids_entities(file)), file.name


def _applies(sidecar: Path, recording_entities: dict[str, str]) -> bool:
    """Whether the recording has all of a sidecar's entities, but the `space` of its electrodes."""
    entities = bids_entities(sidecar)
    entities.pop("space", None)
    return all(recording_entities.get(key) == value for key, value in entities.items())


def _watched_files(path: Path) -> dict[str, Path]:
    """The format's own side files, named as in `a.cdt.dpa` or as in `a.dpa`."""
    files = {}
    for extension in format_of(path).watched:
        for name in (path.name, stem(path)):
            file = path.with_name(name + extension)
            if file.exists():
                files[extension] = file
    return files
