"""Open any recording, or say why it cannot be opened."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from rtlab.config.schema import Data
from rtlab.errors import BrokenFileError, UserError
from rtlab.recordings.bids import apply_sidecars
from rtlab.recordings.csv_signal import open_csv
from rtlab.recordings.discovery import TABLE_EXTENSIONS, extension
from rtlab.recordings.recording import Recording, Source
from rtlab.recordings.xdf import open_xdf

_POINTERS = (b"/annex/objects/", b"../.git/annex/", b".git/annex/", b"version https://git-lfs")
_WORTH_TELLING = ("does not match the file size", "outside data range", "MarkerFile", "Invalid tag")


def _refuse_placeholders(source: Source) -> None:
    stem = source.path.name.removesuffix(source.path.suffix)
    for path in (
        source.path,
        *(source.path.with_name(stem + suffix) for suffix in (".eeg", ".fdt", ".vmrk")),
    ):
        small = path.is_file() and path.stat().st_size < 1024
        if (path.is_symlink() and not path.exists()) or (
            small and any(p in path.read_bytes() for p in _POINTERS)
        ):
            raise BrokenFileError(
                f"{path} is only a placeholder: its content was not downloaded. Run `datalad get` or `git lfs pull`."
            )
    if source.path.is_file() and source.path.stat().st_size == 0:
        raise BrokenFileError(f"{source.path} is empty. Copy or download it again.")


@contextmanager
def _naming_faults(source: Source) -> Iterator[None]:
    try:
        yield
    except (UserError, MemoryError):
        raise
    except Exception as error:  # readers raise anything on a damaged file
        reason = " ".join(str(error).split())[:300] or type(error).__name__
        if isinstance(error, FileNotFoundError):
            reason += ". It names the files that belong to it: put them beside it, under their first names."
        raise BrokenFileError(f"{source.path} cannot be read: {reason}") from error


def open_recording(source: Source, data: Data) -> Recording:
    """Read the header and the markers. Where the format allows, the signal stays on disk."""
    import mne  # a cached run opens no recording, and saves this import

    from rtlab.recordings.formats import open_with_mne

    _refuse_placeholders(source)
    kind = extension(source.path)
    with (
        _naming_faults(source),
        warnings.catch_warnings(record=True) as caught,
        mne.use_log_level("WARNING"),
    ):
        warnings.simplefilter("always")
        if kind in TABLE_EXTENSIONS:
            recording = open_csv(source.path, data)
        elif kind == ".xdf":
            recording = open_xdf(source.path, data)
        else:
            recording = open_with_mne(source.path, kind, data.stim_mask)
        recording.read(
            [0], recording.n_samples - 1, recording.n_samples
        )  # a truncated file fails here
        apply_sidecars(recording, source.path, source.sidecars)
    messages = dict.fromkeys(" ".join(str(warning.message).split()) for warning in caught)
    recording.notes += [
        f"{source.name}: {text}" for text in messages if any(w in text for w in _WORTH_TELLING)
    ]
    unguarded = recording.read

    def read(rows: Sequence[int], start: int, stop: int) -> np.ndarray:
        with _naming_faults(source):
            return unguarded(rows, start, stop)

    recording.read = read
    return recording
