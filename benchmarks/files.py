"""From files to cached periodograms, beside MNE only loading the same files."""

import shutil
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import mne
from joblib.externals.loky import get_reusable_executor

from benchmarks.cohorts import CHANNELS, FREQUENCIES, PAPERS, TRIALS_PER_SUBJECT, empty_cache
from benchmarks.measure import one_core, side_by_side
from benchmarks.rows import Row, faster, within
from rtlab.cli.composing import Composer
from rtlab.config.paths import with_absolute_paths
from rtlab.config.schema import Settings
from rtlab.reporting.data_summary import training_data
from rtlab.runtime import console
from rtlab.runtime.files import atomic
from rtlab.runtime.parallel import cores
from rtlab.trials.loading import answered_trials, real_or_simulated

TARGET = 1.5
FORMATS = {"BrainVision": ".vhdr", "EDF": ".edf", "BDF": ".bdf", "FIF": ".fif"}
CONVERTED_SUBJECTS = 4  # all 48 would take 27 GB more


def files() -> Iterator[Row]:
    """The papers' size as BrainVision, on all cores, with an empty cache and with a full one."""
    settings = simulated_settings(PAPERS)
    paths = _recordings(settings, ".vhdr")
    fresh_s, cached_s, mne_s = side_by_side(
        lambda: _represent_afresh(settings, len(paths)),
        lambda: _represent(settings, len(paths)),
        lambda: _load_with_mne(paths),
        rounds=2,
    )
    work = "Files to cached periodograms, papers' size"
    yield within(work, "MNE loading them, on as many threads", fresh_s, mne_s, TARGET)
    yield faster("The same again, cached", "the first time", cached_s, fresh_s, target=30)


def formats() -> Iterator[Row]:
    """A few recordings of the papers' length in each format, on one core."""
    simulated = simulated_settings([*PAPERS, f"data.simulate.subjects={CONVERTED_SUBJECTS}"])
    for name, extension in FORMATS.items():
        yield _format_row(name, converted(simulated, extension), extension)


def _format_row(name: str, settings: Settings, extension: str) -> Row:
    paths = _recordings(settings, extension)
    with one_core():
        fresh_s, mne_s = side_by_side(
            lambda: _represent_afresh(settings, len(paths)),
            lambda: _load_with_mne(paths),
            rounds=3,
        )
    work = f"{name} files to cached periodograms, one core"
    return within(work, "MNE loading them", fresh_s, mne_s, TARGET)


def simulated_settings(words: Sequence[str]) -> Settings:
    """Settings whose `data.path` is the simulated cohort, which is written if need be."""
    settings = with_absolute_paths(Composer().settings(["model=fcnn", *words]))
    return replace(settings, data=real_or_simulated(settings.data, Path(settings.cache_dir)))


def converted(simulated: Settings, extension: str) -> Settings:
    """The settings of the same cohort as MNE saves it in another format, kept for next time."""
    if extension == ".vhdr":
        return simulated
    original = Path(str(simulated.data.path))
    root = Path("converted", original.name + extension.replace(".", "_")).absolute()
    if not root.exists():
        with atomic(root) as scratch, mne.use_log_level("ERROR"):
            brainvision_files = shutil.ignore_patterns("*.vhdr", "*.vmrk", "*.eeg")
            shutil.copytree(original, scratch, ignore=brainvision_files, dirs_exist_ok=True)
            for header in original.rglob("*.vhdr"):
                raw = mne.io.read_raw_brainvision(header, preload=True)
                save: Callable[[Path], object] = raw.save if extension == ".fif" else raw.export
                save(scratch / header.relative_to(original).with_suffix(extension))
    return replace(simulated, data=replace(simulated.data, path=str(root)))


def _recordings(settings: Settings, extension: str) -> list[Path]:
    return sorted(Path(str(settings.data.path)).rglob(f"*{extension}"))


def _represent(settings: Settings, n_recordings: int) -> None:
    with console.silenced():
        trials = answered_trials(settings.data, Path(settings.cache_dir))
        periodograms = training_data(trials, settings).x
    assert periodograms.shape == (n_recordings * TRIALS_PER_SUBJECT, CHANNELS, FREQUENCIES)


def _represent_afresh(settings: Settings, n_recordings: int) -> None:
    get_reusable_executor().shutdown()  # so that starting the workers counts each time
    empty_cache()
    _represent(settings, n_recordings)


def _load_with_mne(paths: Sequence[Path]) -> None:
    with ThreadPoolExecutor(cores()) as pool, mne.use_log_level("ERROR"):
        list(pool.map(_load_and_let_go, paths))


def _load_and_let_go(path: Path) -> None:
    """Read all samples of a recording and keep none, since the cohort would not fit in memory."""
    mne.io.read_raw(path, preload=True)
