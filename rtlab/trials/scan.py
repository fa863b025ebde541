"""All that is needed of a recording short of its signal. A second run finds it in the cache."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from rtlab.config.data import MIN_WINDOW_S, Behaviour, Data, Reading, Roles
from rtlab.config.parse import plain
from rtlab.errors import UserError
from rtlab.io.recordings.channels import Channel, find_channel
from rtlab.io.recordings.clock import Span, sample_at
from rtlab.io.recordings.filters import Filters
from rtlab.io.recordings.reader import open_recording
from rtlab.io.recordings.recording import Recording, Source
from rtlab.io.tables.table import column_key
from rtlab.runtime.cache import cached_json
from rtlab.runtime.files import code_version, content_digest, digest, stamp
from rtlab.trials.cues import fixed_lags_s
from rtlab.trials.facts import Facts
from rtlab.trials.markers import marker_counts
from rtlab.trials.stimuli import Stimuli, find_stimuli, without_role_spans

# A change to the code of these packages may change what is read, so it empties the cache.
READING_PACKAGES = ("io", "trials")
_SIGNAL_ID_LENGTH = 12


@dataclass(frozen=True)
class Scan:
    """A recording's header and stimuli. `Recording` explains the fields that it shares."""

    source: Source
    sfreq: float
    n_samples: int
    channels: Sequence[Channel]
    spans: Sequence[Span]
    recorded_at: str | None
    markers: Mapping[str, Mapping[str, int]]  # how often each value occurs, by column
    stimuli: Stimuli
    notes: Sequence[str]
    cue_lags_s: Sequence[float] = ()  # how long before its stimulus many a trial has a marker
    filters: Filters = field(default_factory=dict)
    stamps: Mapping[str, str] = field(default_factory=dict)  # of each file of the signal, by path
    signal_id: str = ""  # the same for a copy of the signal
    has_clock: bool = True  # whether the onsets are in seconds; else they only count the trials

    def refuse_rule_on_inputs(self, rule: str, setting: str) -> None:
        """Refuse a rule for the outcome that reads a model's input. No rule can read a signal."""


def scan_recording(
    recording: Recording, source: Source, data: Data, stimuli: Stimuli | None = None
) -> Scan:
    """Find the stimuli of a recording that is open, unless they are given."""
    recording = without_role_spans(recording, data)
    if stimuli is None:
        stimuli = find_stimuli(recording, source, data, data)
    others = {**_channel_features(recording, stimuli.onset_s, data), **stimuli.facts.others}
    stimuli = replace(stimuli, facts=replace(stimuli.facts, others=others))
    return Scan(
        source=source,
        sfreq=recording.sfreq,
        n_samples=recording.n_samples,
        channels=recording.channels,
        spans=recording.spans,
        recorded_at=recording.recorded_at,
        markers=marker_counts(recording.events.table),
        stimuli=stimuli,
        notes=recording.notes,
        filters=recording.filters,
        cue_lags_s=fixed_lags_s(recording, stimuli.onset_s, data.stimulus_delay_ms),
    )


def _channel_features(
    recording: Recording, onsets_s: np.ndarray, data: Data
) -> dict[str, list[str]]:
    """For each extra feature that names a channel, its median in the last 0.5 s of each window."""
    stops = sample_at(onsets_s, recording.sfreq) - sample_at(data.lead_s, recording.sfreq)
    length = sample_at(MIN_WINDOW_S, recording.sfreq)
    columns = {}
    for name in data.extra_features or ():
        row = find_channel(recording.channels, name)
        if row is None:
            continue
        if recording.channels[row].kind in ("eeg", "stim"):
            raise UserError(
                f"data.extra_features: {name} is read as an EEG or trigger channel of "
                f"{recording.label}. If it is neither, give it the type MISC in the file or in a "
                "channels.tsv."
            )
        columns[column_key(name)] = [
            _median_as_text(recording.read([row], stop - length, stop))
            if length <= stop <= recording.n_samples
            else ""
            for stop in stops.tolist()
        ]
    return columns


def _median_as_text(samples: np.ndarray) -> str:
    known = samples[np.isfinite(samples)]
    return str(float(np.median(known))) if len(known) else ""


def scan_source(source: Source, data: Data, cache_dir: Path) -> Scan:
    """The scan of a file, from the cache unless the file, the settings or the code changed."""
    stored = cached_json(
        cache_dir / "scans" / f"{_cache_key(source, data)}.json",
        lambda: _to_json(_scan_file(source, data)),
        _files_are_unchanged,
    )
    return _from_json(stored, source)


def settings_of(data: Data, *parts: type) -> dict[str, Any]:
    """Just those settings of `data` that its `parts` declare, as JSON values."""
    return plain(data, [setting.name for part in parts for setting in fields(part)])


def stamps_beside(source: Source) -> list[tuple[str, str]]:
    """The path and the stamp of each other file that bears on how a recording is read."""
    return [(str(path), stamp(path)) for path in source.files_beside]


def _scan_file(source: Source, data: Data) -> Scan:
    recording = open_recording(source, data)
    paths = [path for path in dict.fromkeys([source.path, *recording.files]) if path.exists()]
    signal_path = max(paths, key=lambda path: path.stat().st_size)
    return replace(
        scan_recording(recording, source, data),
        stamps={str(path): stamp(path) for path in paths},
        signal_id=content_digest(signal_path)[:_SIGNAL_ID_LENGTH],
    )


def _cache_key(source: Source, data: Data) -> str:
    return digest(
        [str(source.path), source.name, source.subject, source.simulated, source.shares_log],
        [str(source.log), str(source.markers), source.shares_markers, source.metadata],
        stamps_beside(source),
        settings_of(data, Reading, Roles, Behaviour),
        data.extra_features and [data.extra_features, data.lead_s],
        code_version(*READING_PACKAGES),
    )


def _files_are_unchanged(stored: dict[str, Any]) -> bool:
    return all(stamp(Path(path)) == earlier for path, earlier in stored["stamps"].items())


def _to_json(scan: Scan) -> dict[str, Any]:
    values = asdict(scan)
    del values["source"]
    for name, value in values["stimuli"].items():
        values["stimuli"][name] = np.asarray(value).tolist()
    return values


def _from_json(stored: dict[str, Any], source: Source) -> Scan:
    records: dict[str, Any] = {
        "source": source,
        "channels": [_channel_from_json(channel) for channel in stored["channels"]],
        "spans": [Span(**span) for span in stored["spans"]],
        "stimuli": _stimuli_from_json(stored["stimuli"]),
    }
    return Scan(**(stored | records))


def _channel_from_json(stored: dict[str, Any]) -> Channel:
    position = tuple(stored["position"]) if stored["position"] else None
    return replace(Channel(**stored), position=position)


def _stimuli_from_json(stored: dict[str, Any]) -> Stimuli:
    values: dict[str, Any] = {}
    for column in fields(Stimuli):
        convert = np.array if column.type is np.ndarray else tuple
        values[column.name] = convert(stored[column.name])
    return replace(Stimuli(**values), facts=Facts(**stored["facts"]))
