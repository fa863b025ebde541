"""How time and memory grow from a usual size to ten times that, on one core.

Memory is the peak of what Python and NumPy allocate meanwhile, in a run that is not timed.
"""

import tracemalloc
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks import lab_files
from benchmarks.lab_files import CHANNELS, Session
from benchmarks.measure import one_core, side_by_side
from benchmarks.rows import Row, duration
from rtlab.cli.composing import Composer
from rtlab.config.data import Data
from rtlab.evaluation.confounds import ARTEFACTS, SINGLE_TRIALS
from rtlab.evaluation.time_scales import stepwise
from rtlab.io.recordings.reader import open_recording
from rtlab.runtime import console
from rtlab.trials.artefacts import EYE_COLUMNS, MUSCLE_COLUMNS
from rtlab.trials.copies import find_copies
from rtlab.trials.loading import answered_trials
from rtlab.trials.locked_average import Grid, locked_average
from rtlab.trials.montage import Montage
from rtlab.trials.timing_check import check_timing

Work = Callable[[], object]
Writer = Callable[[Session, Path], list[str]]

FACTOR = 10
MOST_GROWTH = 12  # the factor, and a margin for timing and for the processor's caches

RECORDING_TRIALS = 100  # five minutes
LOG_TRIALS = 300
PEOPLE = 20
TRIALS_A_PERSON = 120

READERS: dict[str, tuple[Writer, int]] = {
    "a Muse CSV": (lab_files.muse_csv, RECORDING_TRIALS),
    "an OpenBCI file": (lab_files.openbci_text, RECORDING_TRIALS),
    "an XDF file": (lab_files.xdf, RECORDING_TRIALS),
    "a FieldTrip .mat": (lab_files.fieldtrip_mat, RECORDING_TRIALS),
    "a log paired by its times": (lab_files.timed_log, LOG_TRIALS),
    "an E-Prime log": (lab_files.eprime_log, LOG_TRIALS),
}


def readers() -> Iterator[Row]:
    """From a file to its trials, with an empty cache."""
    for name, (write, n_trials) in READERS.items():
        with TemporaryDirectory(dir=".") as scratch:
            usual = partial(_read_trials, _written(write, n_trials, Path(scratch)))
            large = partial(_read_trials, _written(write, FACTOR * n_trials, Path(scratch)))
            row = _growth(f"Reading {name}", f"{n_trials} trials", usual, large)
        yield row


def guards() -> Iterator[Row]:
    """The search for copies, the timing guard and the adjustment, on more people and trials."""
    usual = _noise_frame(PEOPLE, TRIALS_A_PERSON)
    larger = {
        f"{PEOPLE} people": _noise_frame(FACTOR * PEOPLE, TRIALS_A_PERSON),
        f"{TRIALS_A_PERSON} trials a person": _noise_frame(PEOPLE, FACTOR * TRIALS_A_PERSON),
    }
    works: dict[str, Callable[[pd.DataFrame], object]] = {
        "The search for copies": find_copies,
        "The confound adjustment": partial(stepwise, steps=(*SINGLE_TRIALS, *ARTEFACTS), overlap=0),
    }
    for name, work in works.items():
        for size, large in larger.items():
            yield _growth(name, size, partial(work, usual), partial(work, large))

    with TemporaryDirectory(dir=".") as scratch:
        usual_guard = _timing_guard(PEOPLE, TRIALS_A_PERSON, Path(scratch))
        more_people = _timing_guard(FACTOR * PEOPLE, TRIALS_A_PERSON, Path(scratch))
        more_trials = _timing_guard(PEOPLE, FACTOR * TRIALS_A_PERSON, Path(scratch))
        for size, large_guard in zip(larger, [more_people, more_trials], strict=True):
            yield _growth("The timing guard", size, usual_guard, large_guard)


def _growth(work: str, usual_size: str, usual: Work, large: Work) -> Row:
    with one_core(), console.silenced():
        usual_s, large_s = side_by_side(usual, large, rounds=1)
        usual_mb, large_mb = _peak_mb(usual), _peak_mb(large)
    time_growth = large_s / usual_s
    memory_growth = large_mb / usual_mb
    return Row(
        work=f"{work}, at ten times the size",
        beside=usual_size,
        rtlab=f"{duration(large_s)}, {large_mb:.3g} MB",
        peer=f"{duration(usual_s)}, {usual_mb:.3g} MB",
        outcome=f"{time_growth:.1f}× the time, {memory_growth:.1f}× the memory",
        target=f"≈ {FACTOR}×",
        met=max(time_growth, memory_growth) <= MOST_GROWTH,
    )


def _peak_mb(work: Work) -> float:
    tracemalloc.start()
    work()
    _, peak_bytes = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak_bytes / 1e6


def _written(write: Writer, n_trials: int, scratch: Path) -> Data:
    """The settings that read a new file of so many trials."""
    folder = scratch.absolute() / str(len(list(scratch.iterdir())))
    folder.mkdir()
    return Composer().settings(write(Session.of(n_trials), folder)).data


def _read_trials(data: Data) -> None:
    with TemporaryDirectory(dir=".") as cache_dir:
        trials = answered_trials(data, Path(cache_dir))
    assert trials.table["rt_ms"].notna().all()


def _timing_guard(people: int, n_trials: int, scratch: Path) -> Work:
    """Average each person's windows, and test the averages. All share one recording of noise."""
    data = _written(lab_files.fieldtrip_mat, n_trials, scratch)
    with console.silenced():
        trials = answered_trials(data, scratch / "cache")
    (scan,) = trials.scans
    recording = open_recording(scan.source, data)
    montage = Montage(list(range(len(CHANNELS))), None)
    stops = trials.table["stop"].tolist()
    grid = Grid.of(trials.window_s, lead_s=0)

    names = [str(person) for person in range(people)]
    cohort = replace(
        trials,
        scans=[replace(scan, source=replace(scan.source, name=name)) for name in names],
        table=pd.concat([trials.table.assign(recording=name) for name in names], ignore_index=True),
    )

    def guard() -> object:
        averages = {
            name: locked_average(recording, montage, stops, scan.spans, grid) for name in names
        }
        return check_timing(cohort, averages, CHANNELS)

    return guard


def _noise_frame(people: int, n_trials: int) -> pd.DataFrame:
    """Scored trials in which nothing is related, with a recording a person."""
    rng = np.random.default_rng(0)
    count = people * n_trials
    names = np.repeat(np.arange(people), n_trials).astype(str)
    columns = {
        "subject": names,
        "recording": names,
        "onset_s": np.tile(np.arange(n_trials, dtype=float), people),
        "fold": 1,
        "unusable": "",
        "previous_outcome": False,
    }
    measures = ["rt_ms", "previous_rt_ms", "wait_s", "ptp_uv", "eeg_score"]
    for name in [*measures, *EYE_COLUMNS, *MUSCLE_COLUMNS]:
        columns[name] = rng.lognormal(size=count)
    return pd.DataFrame(columns)
