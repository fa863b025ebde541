"""The scans of everything under `data.path`."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from rtlab.config.data import Data
from rtlab.errors import BrokenFileError, UserError, counted, listing
from rtlab.io.recordings.discovery import find_sources
from rtlab.io.recordings.metadata import with_metadata
from rtlab.io.recordings.recording import Source
from rtlab.runtime.parallel import spread
from rtlab.trials.exclusions import with_bad_channels, without_excluded
from rtlab.trials.scan import Scan, scan_source

_LISTED_COLUMNS = 4
_LISTED_MARKERS = 25
_LISTED_BROKEN_FILES = 5


@dataclass(frozen=True)
class Survey:
    """What a set of recordings holds, before any trial is dropped."""

    scans: Sequence[Scan]  # in the order of their names
    subject_rule: str = ""  # how their subjects were told, in words
    skipped: Sequence[str] = ()  # why each broken file was left out
    notes: Sequence[str] = ()

    def markers(self) -> dict[str, Counter[str]]:
        """For each column that may name an event, how often each value occurs in all scans."""
        totals: dict[str, Counter[str]] = {}
        for scan in self.scans:
            for column, counts in scan.markers.items():
                totals.setdefault(column, Counter()).update(counts)
        return totals

    def markers_in_words(self) -> str:
        """The commonest markers, for a message that asks the user to choose."""
        lines = []
        for column, counts in list(self.markers().items())[:_LISTED_COLUMNS]:
            heading = "Markers found" if column == "marker" else f"Markers found in {column}"
            entries = [f"{name} ({count})" for name, count in counts.most_common()]
            lines.append(f"{heading}: {listing(entries, _LISTED_MARKERS)}")
        if not lines:
            lines.append("The recordings hold no markers, and no events file lies beside them.")
            lines += self.scans[0].notes
        return "\n".join(lines)


def survey_recordings(data: Data, cache_dir: Path) -> Survey:
    """Find and scan the recordings. A broken one stops it, unless `data.skip_broken` is set."""
    sources, subject_rule = find_sources(data)
    sources, notes = with_metadata(sources, data.participants)
    sources, left_out = without_excluded(sources, data.exclude)
    outcomes = spread(partial(_scan_or_fault, data, cache_dir), sources, "Reading markers")
    scans = [outcome for outcome in outcomes if isinstance(outcome, Scan)]
    faults = [str(outcome) for outcome in outcomes if isinstance(outcome, BrokenFileError)]
    if faults and not (data.skip_broken and scans):
        raise _broken_files(faults, can_skip=bool(scans))
    return Survey(with_bad_channels(scans, data), subject_rule, faults, [*notes, *left_out])


def _scan_or_fault(data: Data, cache_dir: Path, source: Source) -> Scan | BrokenFileError:
    try:
        return scan_source(source, data, cache_dir)
    except BrokenFileError as error:
        return error


def _broken_files(faults: list[str], can_skip: bool) -> UserError:
    lines = faults[:_LISTED_BROKEN_FILES]
    if len(faults) > len(lines):
        lines.append(f"... and {len(faults) - len(lines)} more.")
    if can_skip:
        lines.append(f"To go on without {counted(len(faults), 'file')}, add data.skip_broken=true.")
    return UserError("\n".join(lines))
