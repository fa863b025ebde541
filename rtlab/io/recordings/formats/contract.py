"""What a format provides, and what the formats share."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from rtlab.config.data import Reading
from rtlab.io.recordings.recording import Recording

# A reader gives the signal in volts, with its markers and gaps on the signal's own clock, and the
# path as its label. It may raise anything on a damaged file: `open_recording` names the file.
# It imports MNE or any other large library only when it is called, since a cached run opens no
# recording and saves that time.
Reader = Callable[[Path, Reading], Recording]


def _always(path: Path) -> bool:
    return True


def never(path: Path) -> bool:
    """A test that no file passes. As `is_recording`, it opens only the files that a user names."""
    return False


@dataclass(frozen=True)
class Format:
    """How the recordings of one format are found and read. Extensions include their dot."""

    extensions: tuple[str, ...]  # of the file to open, in lower case
    read: Reader
    # Tells recordings from other files with the same extension, such as logs.
    is_recording: Callable[[Path], bool] = _always
    # The extension of a file that must lie beside it, where other formats use its own too.
    partner: str | None = None
    # The other files of a recording. To name one is to name the recording.
    parts: tuple[str, ...] = ()
    # Files beside it whose arrival or change makes a cached reading stale.
    watched: tuple[str, ...] = ()

    def has_partner(self, path: Path) -> bool:
        """Whether the partner lies beside a file, or none is needed."""
        return self.partner is None or path.with_suffix(self.partner).exists()


def extension(path: Path) -> str:
    """A file's extension in lower case, with `.fif.gz` as one."""
    if path.name.lower().endswith(".fif.gz"):
        return ".fif.gz"
    return path.suffix.lower()


def stem(path: Path) -> str:
    """A file's name without its `extension`."""
    return path.name[: len(path.name) - len(extension(path))]


def first_bytes(path: Path, count: int) -> bytes:
    """The start of a file, or all of a shorter one."""
    with path.open("rb") as file:
        return file.read(count)
