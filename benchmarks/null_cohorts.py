"""How often the whole pipeline says yes on real EEG whose RTs are made up, and unrelated to it.

Run as `python -m benchmarks.null_cohorts FILES [COHORTS] [SETTING ...]`, where FILES is a glob of
resting recordings, one a person. A stimulus is placed every 1.6 s. Each cohort draws new RTs, which
drift and are autocorrelated as the EEG is, and is then split, fitted, calibrated and judged anew.
"""

import sys
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import mne
import numpy as np
import pandas as pd
from scipy import signal, stats

from rtlab.analysis.study import Study
from rtlab.cli.api import compose_settings
from rtlab.config.schema import Settings
from rtlab.datamodules.splits import split_trials
from rtlab.evaluation.effect import SIGNIFICANCE_LEVEL
from rtlab.representations.dataset import Dataset, make_dataset
from rtlab.tasks import make_task
from rtlab.trials.loading import answered_trials
from rtlab.trials.trials import make_trials

COHORTS = 200
INTERVAL_S = 1.6
DRIFT_MEMORY = 0.9  # the correlation of neighbouring trials' drifts
SETTINGS = (
    "data.stimulus=target",
    "data.response=press",
    "data.window_s=1.5",
    "model=ridge",
    "datamodule=bands",
    "split.folds=5",
)


def write_cohort(files: list[Path], folder: Path) -> None:
    """The recordings with stimuli, and with responses that `with_new_rts` replaces."""
    for number, file in enumerate(files, 1):
        raw = mne.io.read_raw(file, preload=True, verbose="ERROR")
        onsets_s = np.arange(INTERVAL_S, raw.times[-1] - 1, INTERVAL_S)
        presses_s = onsets_s + unrelated_rts_ms(np.random.default_rng(number), len(onsets_s)) / 1000
        names = ["target"] * len(onsets_s) + ["press"] * len(onsets_s)
        info = mne.create_info(raw.ch_names, raw.info["sfreq"], "eeg")
        marked = mne.io.RawArray(raw.get_data(), info, verbose="ERROR")
        marked.set_annotations(mne.Annotations([*onsets_s, *presses_s], 0, names))
        marked.save(folder / f"sub-{number:02}_raw.fif", verbose="ERROR")


def unrelated_rts_ms(rng: np.random.Generator, count: int) -> np.ndarray:
    """A person's level, times a drift and noise, plus an exponential tail."""
    drift = stats.zscore(signal.lfilter([1], [1, -DRIFT_MEMORY], rng.standard_normal(count)))
    log_rt = 0.05 * drift + 0.09 * rng.standard_normal(count)
    return rng.normal(360, 40) * np.exp(log_rt) + rng.exponential(40, count)


def with_new_rts(dataset: Dataset, rng: np.random.Generator) -> Dataset:
    """The same windows, in trials that are made anew from other RTs."""
    trials = dataset.trials
    scans = []
    for scan in trials.survey.scans:
        rt_ms = unrelated_rts_ms(rng, len(scan.stimuli))
        since_press_s = np.append(np.nan, np.diff(scan.stimuli.onset_s) - rt_ms[:-1] / 1000)
        stimuli = replace(scan.stimuli, rt_ms=rt_ms, since_press_s=since_press_s)
        scans.append(replace(scan, stimuli=stimuli))
    redrawn = make_trials(replace(trials.survey, scans=scans), trials.data, trials.outcome_rule)
    return replace(dataset, trials=redrawn.with_amplitudes(dataset.windows.ptp_uv))


def claims(dataset: Dataset, settings: Settings, seed: int) -> dict[str, bool]:
    """What one cohort's run finds, all of it falsely."""
    dataset = with_new_rts(dataset, np.random.default_rng([settings.seed, seed]))
    outcome = Study(dataset, split_trials(dataset.trials, settings), settings).run()
    tests = ("p_value", "p_people", "p_state")
    passed = {f"`{name}`": outcome.metrics[f"test/{name}"] < SIGNIFICANCE_LEVEL for name in tests}
    return {"Yes": outcome.verdict.tone == "yes", **passed}


def main() -> None:
    """Print a Markdown table, and the count so far after each cohort."""
    pattern, *arguments = sys.argv[1:]
    cohort_count = int(arguments.pop(0)) if arguments and arguments[0].isdigit() else COHORTS
    with TemporaryDirectory() as scratch:
        folder, cache_dir = Path(scratch, "eeg"), Path(scratch, "cache")
        folder.mkdir()
        write_cohort(sorted(Path(pattern).parent.glob(Path(pattern).name)), folder)
        places = (f"data.path={folder}", f"cache_dir={cache_dir}")
        settings = compose_settings(*SETTINGS, *places, *arguments)
        trials = answered_trials(settings.data, cache_dir, make_task(settings.task))
        dataset = make_dataset(trials, settings.preprocess, settings.datamodule, cache_dir)
        rows = []
        for seed in range(cohort_count):
            rows.append(claims(dataset, settings, seed))
            print(f"{sum(row['Yes'] for row in rows)} yes in {len(rows)}", file=sys.stderr)

    shares = pd.DataFrame(rows).mean()
    print(f"| Cohorts | {' | '.join(shares.index)} |\n{'|---' * (1 + len(shares))}|")
    print(f"| {cohort_count} | {' | '.join(f'{share:.1%}' for share in shares)} |")


if __name__ == "__main__":
    main()
