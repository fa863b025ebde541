"""Which other files belong to a recording."""

import re
from pathlib import Path

from rtlab.io.recordings.formats import format_of
from rtlab.io.recordings.formats.contract import stem
from rtlab.io.tables.delimited import peek
from rtlab.io.tables.table import column_key

_TABLE_KINDS = ("events.tsv", "channels.tsv", "electrodes.tsv", "scans.tsv")
_JSON_KINDS = ("events.json", "eeg.json", "coordsystem.json")
_FOLDERS_UP_TO_ROOT = 4  # in root/sub-01/ses-1/eeg
_INNER_FOLDERS = ("sub-", "ses-", "eeg")  # any other folder is the dataset's root


def find_sidecars(path: Path) -> dict[str, Path]:
    """A recording's sidecars by kind, such as "events.tsv" or ".vmrk". Of tables, the nearest."""
    tables = {kind: files[-1] for kind, files in _applying(path, _TABLE_KINDS).items()}
    return tables | _watched_files(path)


def find_json_sidecars(path: Path) -> dict[str, list[Path]]:
    """A recording's JSON sidecars by kind, the nearest last. Unlike tables, they are merged."""
    return _applying(path, _JSON_KINDS)


def bids_entities(path: Path) -> dict[str, str]:
    """The pairs in a BIDS name: `sub-01_task-rt_eeg.edf` has the sub 01 and the task rt."""
    words = path.name.split(".")[0].split("_")
    return dict(word.split("-", 1) for word in words if "-" in word)


def _applying(path: Path, kinds: tuple[str, ...]) -> dict[str, list[Path]]:
    """Of each kind, the files that a recording inherits, and last those named after it."""
    inherited = _inherited(path, kinds)
    sidecars = {}
    for kind in kinds:
        files = [file for file in inherited if _kind(file) == kind] + _named_after(path, kind)
        if files:
            sidecars[kind] = files
    return sidecars


def _named_after(path: Path, kind: str) -> list[Path]:
    """The likes of `a_events.tsv`, and then `a_raw_events.tsv`, beside `a_raw.fif`."""
    whole_stem = stem(path)
    short_stem = re.sub(r"[-_](eeg|raw)$", "", whole_stem)
    names = list(dict.fromkeys([short_stem, whole_stem]))
    files = [path.with_name(f"{name}_{kind}") for name in names]
    files = [file for file in files if file.exists() or file.is_symlink()]
    if files or kind != "events.tsv":
        return files

    for name in names:
        file = path.with_name(f"{name}_events.csv")
        if file.is_file() and _has_onsets(file):  # else it is a behaviour log
            return [file]
    return []


def _has_onsets(path: Path) -> bool:
    first_rows = peek(path)[:1]
    return any(column_key(label) == "onset" for header in first_rows for label in header)


def _inherited(path: Path, kinds: tuple[str, ...]) -> list[Path]:
    """By BIDS's inheritance principle: the files that apply, the nearest and most specific last."""
    entities = bids_entities(path)
    if "sub" not in entities:
        return []

    nearest_first = []
    for folder in path.parents[:_FOLDERS_UP_TO_ROOT]:
        files = [file for file in folder.iterdir() if _kind(file) in kinds]
        applying = [file for file in files if _applies(file, entities)]
        nearest_first += sorted(applying, key=_most_specific_first)
        if not folder.name.startswith(_INNER_FOLDERS):
            break
    return nearest_first[::-1]


def _kind(sidecar: Path) -> str:
    """None for a hidden file, such as the `._NAME` that macOS leaves beside each."""
    return "" if sidecar.name.startswith(".") else sidecar.name.rsplit("_", 1)[-1]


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
