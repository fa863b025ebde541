"""Open any recording, or say why it cannot be opened."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from rtlab.config.data import Reading
from rtlab.errors import BrokenFileError, UserError
from rtlab.io.recordings.bids import with_sidecars
from rtlab.io.recordings.formats import format_of
from rtlab.io.recordings.housekeeping import without_housekeeping
from rtlab.io.recordings.recording import Recording, SignalReader, Source
from rtlab.io.recordings.stim_channel import with_stim_channel
from rtlab.io.recordings.units import in_true_unit

# What git-annex and Git LFS leave in place of a file that was not downloaded.
_POINTERS = (b"/annex/objects/", b"../.git/annex/", b".git/annex/", b"version https://git-lfs")
_POINTER_LIMIT_BYTES = 1024
# Parts of those of MNE's warnings that mean lost samples or markers.
_REPORTED_WARNINGS = (
    "does not match the file size",
    "outside data range",
    "MarkerFile",
    "Invalid tag",
)
_LONGEST_REASON = 300  # characters


def open_recording(source: Source, reading: Reading) -> Recording:
    """Read the header, the markers and the sidecars. If the format allows, samples stay on disk.

    A damaged file raises BrokenFileError, now or when its samples are read.
    """
    import mne  # a cached run opens no recording, and saves this import

    file_format = format_of(source.path)
    _refuse_files_without_content(source.path, file_format.parts)
    with (
        _naming_faults(source.path),
        warnings.catch_warnings(record=True) as caught,
        mne.use_log_level("WARNING"),
    ):
        warnings.simplefilter("always")
        as_read = file_format.read(source.path, reading)
        last_sample = as_read.n_samples - 1
        as_read.read([0], last_sample, last_sample + 1)  # a truncated file fails here
        recording = with_sidecars(as_read, source)
        recording = with_stim_channel(recording, as_read, reading)
        recording = without_housekeeping(recording)
        channels_tsv = source.sidecars.get("channels.tsv")
        recording = in_true_unit(recording, reading.signal_unit, channels_tsv)

    return replace(
        recording,
        read=_guarded(recording.read, source.path),
        notes=[*recording.notes, *_cap_notes(recording), *_warning_notes(caught, source.name)],
    )


def _refuse_files_without_content(path: Path, part_extensions: Sequence[str]) -> None:
    parts = [path.with_suffix(extension) for extension in part_extensions]
    for file in (path, *parts):
        if _is_placeholder(file):
            raise BrokenFileError(
                f"{file} is only a placeholder: its content was not downloaded. "
                "Run `datalad get` or `git lfs pull`."
            )
    if path.is_file() and path.stat().st_size == 0:
        raise BrokenFileError(f"{path} is empty. Copy or download it again.")


def _is_placeholder(path: Path) -> bool:
    if path.is_symlink() and not path.exists():
        return True
    if not path.is_file() or path.stat().st_size >= _POINTER_LIMIT_BYTES:
        return False
    content = path.read_bytes()
    return any(pointer in content for pointer in _POINTERS)


@contextmanager
def _naming_faults(path: Path) -> Iterator[None]:
    """Turn whatever a reader raises into an error that names the file."""
    try:
        yield
    except (UserError, MemoryError):
        raise
    except Exception as error:  # readers raise anything on a damaged file
        reason = _on_one_line(error)[:_LONGEST_REASON] or type(error).__name__
        if isinstance(error, FileNotFoundError):
            reason += (
                ". It names the files that belong to it: "
                "put them beside it, under their first names."
            )
        raise BrokenFileError(f"{path} cannot be read: {reason}") from error


def _guarded(read: SignalReader, path: Path) -> SignalReader:
    def guarded_read(rows: Sequence[int], start: int, stop: int) -> np.ndarray:
        with _naming_faults(path):
            return read(rows, start, stop)

    return guarded_read


def _cap_notes(recording: Recording) -> list[str]:
    caps = {channel.assumed_cap for channel in recording.channels} - {""}
    return [
        f"The channels are numbered and have no positions, so the cap is taken to be {cap}. "
        "If it is another, give the positions in the file or in an electrodes.tsv."
        for cap in sorted(caps)
    ]


def _warning_notes(caught: list[warnings.WarningMessage], name: str) -> list[str]:
    """A note for each distinct warning that means lost samples or markers."""
    messages = dict.fromkeys(_on_one_line(warning.message) for warning in caught)
    notes = []
    for message in messages:
        if any(words in message for words in _REPORTED_WARNINGS):
            notes.append(f"{name}: {message}")
    return notes


def _on_one_line(message: object) -> str:
    return " ".join(str(message).split())
