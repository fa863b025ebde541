"""The simulated cohort as an EEG-BIDS dataset in the cache."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from string import ascii_uppercase

import numpy as np
import pandas as pd
from filelock import FileLock

from rtlab.config.data import Data, Simulate
from rtlab.config.parse import plain
from rtlab.errors import UserError, listing
from rtlab.io.recordings.bids import GENERATOR
from rtlab.io.recordings.channels import CAP, standard_name
from rtlab.io.recordings.simulator.activity import CHANNELS
from rtlab.io.recordings.simulator.behaviour import simulate_behaviour
from rtlab.io.recordings.simulator.eeg import simulate_signal
from rtlab.runtime.files import atomic, code_version, digest, read_json, remove, write_json
from rtlab.runtime.parallel import spread

_DESCRIPTION = {
    "Name": "Simulated cohort",
    "BIDSVersion": "1.9.0",
    "GeneratedBy": [{"Name": GENERATOR}],
}
_SIZES_FILE = ".sizes.json"  # the size of each file as it was written
_LARGEST_UV = 3200  # within what 16 bits hold, at pybv's steps of 0.1 µV
_V_PER_UV = 1e-6
_EVENT_DECIMALS = 6
_MARGIN_S = 5  # of signal before a session's first trial, and after its last


def simulated_data(data: Data, cache_dir: Path) -> Data:
    """Write the cohort unless the cache holds it whole, and return the settings that read it."""
    _check_factors(data.simulate)
    settings = _with_standard_region(data.simulate)
    key = digest(plain(settings), code_version("io/recordings/simulator"))
    root = cache_dir / "simulated" / key
    root.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(f"{root}.lock"):
        if not _is_whole(root):
            _write_cohort(settings, root)
    return with_simulated_markers(replace(data, path=str(root)))


def with_simulated_markers(data: Data) -> Data:
    """The settings with the markers that the simulator writes."""
    return replace(data, start=("start",), stimulus=("stimulus",), response=("response",))


def _check_factors(settings: Simulate) -> None:
    for level, count, factors in [
        ("group", settings.groups, settings.group_effects),
        ("session", settings.sessions, settings.session_effects),
    ]:
        if factors is not None and len(factors) != count:
            raise UserError(
                f"data.simulate.{level}_effects needs a factor for each {level}, but has "
                f"{len(factors)} for data.simulate.{level}s={count}."
            )


def _with_standard_region(settings: Simulate) -> Simulate:
    region = tuple(standard_name(name) for name in settings.region)
    if not region or not set(region) <= set(CAP):
        raise UserError(
            f"data.simulate.region must name channels of {listing(CAP, len(CAP))}, "
            f"not {listing(region)}."
        )
    return replace(settings, region=region)


def _is_whole(root: Path) -> bool:
    try:
        return read_json(root / _SIZES_FILE) == _file_sizes(root)
    except (OSError, ValueError):
        return False


def _file_sizes(root: Path) -> dict[str, int]:
    return {
        path.name: path.stat().st_size for path in root.rglob("*.*") if path.name != _SIZES_FILE
    }


def _write_cohort(settings: Simulate, root: Path) -> None:
    unfinished = root.parent.glob(f".*.partial.{root.name}")
    for leftover in (root, *unfinished):
        remove(leftover)
    with atomic(root) as scratch:
        write_subject = partial(_write_subject, settings, scratch)
        spread(write_subject, range(settings.subjects), "Simulating subjects")
        if settings.groups > 1:
            _write_participants(settings, scratch)
        write_json(scratch / "dataset_description.json", _DESCRIPTION)
        write_json(scratch / _SIZES_FILE, _file_sizes(scratch))


def _write_participants(settings: Simulate, root: Path) -> None:
    subjects = range(settings.subjects)
    columns = {
        "participant_id": [_label(subject) for subject in subjects],
        "group": [ascii_uppercase[subject % settings.groups] for subject in subjects],
    }
    _write_tsv(pd.DataFrame(columns), root / "participants.tsv")


def _write_subject(settings: Simulate, root: Path, subject: int) -> None:
    """Simulate the subject of this index, from 0, and write its BrainVision and events files.

    Sessions are consecutive parts of one simulation, so they share the person's traits.
    """
    rng = np.random.default_rng([settings.seed, subject])
    all_sessions = replace(settings, trials=settings.trials * settings.sessions)
    trials = simulate_behaviour(all_sessions, subject, rng)
    state_in_eeg = trials["hidden_state"] * _effect_factors(settings, subject)
    signal = simulate_signal(settings, trials.assign(hidden_state=state_in_eeg), rng)
    signal = signal.clip(-_LARGEST_UV, _LARGEST_UV)
    signal *= _V_PER_UV

    if settings.sessions == 1:
        _write_recording(signal, trials, settings.sfreq_hz, root, [_label(subject)])
        return
    for session in range(settings.sessions):
        own = trials.iloc[session * settings.trials : (session + 1) * settings.trials].copy()
        first_s = max(0, int(own["start"].iloc[0]) - _MARGIN_S)
        stop_s = int(own["response"].iloc[-1]) + _MARGIN_S
        own[["start", "stimulus", "response"]] -= first_s
        part = signal[:, first_s * settings.sfreq_hz : stop_s * settings.sfreq_hz]
        entities = [_label(subject), f"ses-{session + 1}"]
        _write_recording(part, own, settings.sfreq_hz, root, entities)


def _effect_factors(settings: Simulate, subject: int) -> np.ndarray:
    """(trials of all sessions,): what multiplies `effect`."""
    by_group = settings.group_effects or (1.0,) * settings.groups
    by_session = settings.session_effects or (1.0,) * settings.sessions
    return by_group[subject % settings.groups] * np.repeat(by_session, settings.trials)


def _label(subject: int) -> str:
    return f"sub-{subject + 1:02}"


def _write_recording(
    volts: np.ndarray, trials: pd.DataFrame, sfreq: int, root: Path, entities: list[str]
) -> None:
    import pybv

    folder = root.joinpath(*entities, "eeg")
    name = "_".join([*entities, "task-rt"])
    pybv.write_brainvision(
        data=volts,
        sfreq=sfreq,
        ch_names=list(CHANNELS),
        fname_base=f"{name}_eeg",
        folder_out=folder,
        fmt="binary_int16",
    )
    _write_tsv(_bids_events(trials), folder / f"{name}_events.tsv")


def _write_tsv(table: pd.DataFrame, path: Path) -> None:
    table.to_csv(path, sep="\t", index=False, na_rep="n/a", lineterminator="\n")


def _bids_events(trials: pd.DataFrame) -> pd.DataFrame:
    """A row an event, in the order of time. The hidden state stands on the stimulus's row."""
    events = trials.melt("hidden_state", var_name="trial_type", value_name="onset")
    events = events.sort_values("onset")
    is_stimulus = events["trial_type"] == "stimulus"
    events["hidden_state"] = events["hidden_state"].where(is_stimulus)
    events["duration"] = 0
    return events[["onset", "duration", "trial_type", "hidden_state"]].round(_EVENT_DECIMALS)
