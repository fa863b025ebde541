"""All that is needed of a recording short of its signal, cached so that a second run opens no recording."""

from collections import Counter
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from rtlab.cache import cached_json
from rtlab.config.parse import plain
from rtlab.config.schema import Data
from rtlab.errors import BrokenFileError, UserError, counted, listing
from rtlab.files import code_version, content_digest, digest, stamp
from rtlab.parallel import spread
from rtlab.recordings.channels import Channel
from rtlab.recordings.discovery import find_sources
from rtlab.recordings.reader import open_recording
from rtlab.recordings.recording import Recording, Source
from rtlab.trials.markers import marker_counts
from rtlab.trials.pairing import ROLES, Pairing, pair_markers

READING_KEYS = ("sfreq_hz", "signal_unit", "stim_mask")
_PAIRING_KEYS = (*ROLES, "rt_column", "rt_unit", "log_rows", "log_align", "filter")


@dataclass
class Scan:
    source: Source
    sfreq: float
    n_samples: int
    channels: list[Channel]
    spans: list[tuple[int, int]]
    recorded_at: str | None
    markers: dict[str, dict[str, int]]
    pairing: Pairing
    notes: list[str]
    stamps: dict[str, str] = field(default_factory=dict)  # of each file that the signal comes from
    signal_id: str = ""  # the same for a copy of the signal


def scan_recording(recording: Recording, source: Source, pairing: Pairing) -> Scan:
    return Scan(
        source,
        recording.sfreq,
        recording.n_samples,
        recording.channels,
        recording.spans,
        recording.recorded_at,
        marker_counts(recording.events),
        pairing,
        recording.notes,
    )


def _scan_source(source: Source, data: Data, cache_dir: Path, shared_log: bool) -> Scan:
    def compute() -> dict[str, Any]:
        recording = open_recording(source, data)
        scan = scan_recording(recording, source, pair_markers(recording, source, data, shared_log))
        files = [path for path in dict.fromkeys([source.path, *recording.files]) if path.exists()]
        scan.stamps = {str(path): stamp(path) for path in files}
        scan.signal_id = content_digest(max(files, key=lambda path: path.stat().st_size))[:12]
        return asdict(scan) | {"source": None}

    key = digest(
        [str(source.path), source.name, source.subject, source.simulated, shared_log],
        {kind: [str(path), stamp(path)] for kind, path in source.sidecars.items()},
        plain(data, READING_KEYS + _PAIRING_KEYS),
        code_version("recordings", "trials"),
    )
    stored = cached_json(
        cache_dir / "scans" / f"{key}.json",
        compute,
        lambda value: all(stamp(Path(path)) == then for path, then in value["stamps"].items()),
    )
    channels = [
        Channel(**ch | {"position": ch["position"] and tuple(ch["position"])})
        for ch in stored["channels"]
    ]
    return Scan(
        **stored | {"source": source, "channels": channels, "pairing": Pairing(**stored["pairing"])}
    )


@dataclass
class Survey:
    """The scans of everything under `data.path`."""

    scans: list[Scan]
    subject_rule: str = ""
    skipped: list[str] = field(default_factory=list)  # why each broken file was left out

    def markers(self) -> dict[str, Counter[str]]:
        totals: dict[str, Counter[str]] = {}
        for scan in self.scans:
            for column, counts in scan.markers.items():
                totals.setdefault(column, Counter()).update(counts)
        return totals

    def markers_in_words(self) -> str:
        lines = [
            f"Markers found{'' if column == 'marker' else f' in {column}'}: "
            + listing((f"{name} ({count})" for name, count in counts.most_common()), 25)
            for column, counts in list(self.markers().items())[:4]
        ]
        none = [
            "The recordings hold no markers, and no events file lies beside them.",
            *self.scans[0].notes,
        ]
        return "\n".join(lines or none)


def survey(data: Data, cache_dir: Path) -> Survey:
    sources, rule = find_sources(data)
    logs = Counter(source.sidecars.get("log") for source in sources)
    if data.log and len(logs) < len(sources) > len({source.subject for source in sources}):
        raise UserError(
            "data.log: one log cannot serve several recordings of a subject. Give each recording its own."
        )

    def scan(source: Source) -> Scan | BrokenFileError:
        try:
            return _scan_source(source, data, cache_dir, logs[source.sidecars.get("log")] > 1)
        except BrokenFileError as error:
            return error

    results = spread(scan, sources, "Reading markers")
    scans = [result for result in results if isinstance(result, Scan)]
    broken = [str(result) for result in results if not isinstance(result, Scan)]
    if broken and not (data.skip_broken and scans):
        more = [f"... and {len(broken) - 5} more."] if len(broken) > 5 else []
        hint = (
            [f"To go on without {counted(len(broken), 'file')}, add data.skip_broken=true."]
            if scans
            else []
        )
        raise UserError("\n".join(broken[:5] + more + hint))
    return Survey(scans, rule, broken)
