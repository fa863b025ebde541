"""A simulated cohort after the papers' experiment, written as EEG-BIDS and read like any other.

A hidden state, new on each trial, moves the RT and, by `effect`, the power of one region's rhythms. Everything
else is there to mislead a model: subjects differ, EEG and RT both drift, RT depends on the wait, and the response
leaves its mark on the EEG. docs/simulator.md gives the model.
"""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from filelock import FileLock
from scipy import fft

from rtlab.config.parse import plain
from rtlab.config.schema import BANDS_HZ, Data, Simulate
from rtlab.errors import UserError, listing
from rtlab.files import atomic, content_digest, digest, read_json, remove, write_json
from rtlab.parallel import spread
from rtlab.recordings.bids import GENERATOR
from rtlab.recordings.channels import CAP, standard_name, template

CHANNELS = (*CAP, "M1", "M2", "VEOG")
_MEAN_WAITS_S = (3.5, 5.0, 6.0)
_WAIT_RANGE_S = (0.92, 8.9)


def simulate_behaviour(settings: Simulate, subject: int, rng: np.random.Generator) -> pd.DataFrame:
    """One row a trial: the times of start, stimulus and response in seconds, and the hidden state."""
    count, (shortest, longest) = settings.trials, _WAIT_RANGE_S
    share = (_MEAN_WAITS_S[subject % 3] - shortest) / (longest - shortest)
    wait_s = shortest + (longest - shortest) * rng.beta(5 * share, 5 * (1 - share), count)
    state = rng.standard_normal(count)
    for trial in range(1, count):
        state[trial] = 0.3 * state[trial - 1] + np.sqrt(1 - 0.3**2) * state[trial]
    level, slowing, readiness = np.array([0, 0.15, -0.04]) + settings.diversity * rng.normal(
        0, [0.17, 0.2, 0.015]
    )
    log_rt = level + slowing * np.linspace(-0.5, 0.5, count) + readiness * (wait_s - wait_s.mean())
    rt_s = 0.17 + 0.22 * np.exp(log_rt + 0.3 * state + rng.normal(0, 0.25, count))
    rt_s += (rng.random(count) < 0.02) * rng.exponential(
        0.6, count
    )  # lapses that the EEG does not foretell
    length_s = wait_s + rt_s + 0.5
    start_s = 5 + np.cumsum(length_s) - length_s
    times = {"start": start_s, "stimulus": start_s + wait_s, "response": start_s + wait_s + rt_s}
    return pd.DataFrame(
        {name: np.round(t * settings.sfreq_hz) / settings.sfreq_hz for name, t in times.items()}
    ).assign(hidden_state=state)


def _noise(amplitude: np.ndarray, rows: int, length: int, rng: np.random.Generator) -> np.ndarray:
    """Gaussian noise of unit variance with the given amplitude spectrum."""
    scale = (amplitude * length / (2 * np.linalg.norm(amplitude))).astype(np.float32)
    spectrum = rng.standard_normal((rows, 2 * len(amplitude)), np.float32).view(np.complex64)
    spectrum *= scale
    return fft.irfft(spectrum, length)


def _patch(centre: np.ndarray, width: float) -> np.ndarray:
    """How strongly each channel sees a source under `centre`."""
    sites = np.array(
        [template()[name] for name in CHANNELS[:-1]] + [(-0.25, 0.85, -0.45)]
    )  # VEOG is by the left eye
    return np.exp(-((sites - centre / np.linalg.norm(centre)) ** 2).sum(1) / (2 * width**2))


def _site(*names: str) -> np.ndarray:
    return np.mean([template()[name] for name in names], axis=0)


def simulate_signal(
    settings: Simulate, trials: pd.DataFrame, rng: np.random.Generator
) -> np.ndarray:
    """(channels, samples) in µV."""
    sfreq, vary = settings.sfreq_hz, settings.diversity
    length = fft.next_fast_len(round((trials["response"].iloc[-1] + 3) * sfreq), real=True)
    hz, time_s = fft.rfftfreq(length, 1 / sfreq), np.arange(length) / sfreq
    pink = np.maximum(hz, 0.5) ** -(0.6 + 0.05 * vary * rng.standard_normal()) * (hz > 0.1)
    sources: list[tuple[np.ndarray, np.ndarray]] = []  # (strength at each channel, time course)

    for course in _noise(pink, 12, length, rng):
        centre = rng.standard_normal(3)
        sources.append((8 * _patch(np.r_[centre[:2], abs(centre[2])], 0.6), course))

    # A trial's state holds from shortly after the previous response.
    trial_at = np.searchsorted(trials["response"].to_numpy()[:-1] + 0.3, time_s)
    peak_shift = 0.12 * vary * rng.standard_normal()

    def add_rhythm(band: str, centre: np.ndarray, rms_uv: float, log_gain: np.ndarray) -> None:
        low, high = BANDS_HZ[band]
        width = min(high - low, 12)
        shape = np.exp(-0.5 * ((hz - (low + high) / 2 - peak_shift * width) / (width / 4)) ** 2)
        drift = 0.2 * rng.standard_normal() + 0.2
        gain = np.exp(log_gain[trial_at] + drift * (time_s / time_s[-1] - 0.5))
        strength = rms_uv * np.exp(0.2 * vary * rng.standard_normal())
        place = _patch(centre + 0.07 * vary * rng.standard_normal(3), 0.35)
        sources.append((strength * place, _noise(shape, 1, length, rng)[0] * gain))

    for band in settings.bands:
        add_rhythm(
            band,
            _site(*settings.region),
            6,
            0.35 * settings.effect * trials["hidden_state"].to_numpy(),
        )
    for band, site in (
        ("alpha", "O1"),
        ("alpha", "O2"),
        ("alpha", "C4"),
        ("theta", "Fz"),
        ("beta", "Cz"),
    ):
        add_rhythm(
            band, _site(site), 3 if band == "beta" else 6, 0.3 * rng.standard_normal(len(trials))
        )

    def bumps(
        onsets_s: np.ndarray, heights: np.ndarray | float, delay_s: float, width_s: float
    ) -> np.ndarray:
        """A raised cosine after each onset, exactly zero before it."""
        course, shape = np.zeros(length), np.hanning(round(width_s * sfreq))
        for onset, height in zip(onsets_s, np.broadcast_to(heights, len(onsets_s)), strict=True):
            part = course[round((onset + delay_s) * sfreq) :][: len(shape)]
            part += height * shape[: len(part)]
        return course

    shown, pressed = trials["stimulus"].to_numpy(), trials["response"].to_numpy()
    sources.append((_patch(_site("Oz"), 0.5), bumps(np.r_[trials["start"], shown], -6, 0.08, 0.12)))
    sources.append((_patch(_site("Pz"), 0.6), bumps(shown, 4 / (pressed - shown), 0.2, 0.3)))
    sources.append((_patch(_site("C3"), 0.4), bumps(pressed, -8, 0, 0.2)))
    blinks = rng.uniform(0, time_s[-1], rng.poisson(0.2 * time_s[-1]))
    sources.append(
        (
            _patch(np.array([0, 0.9, -0.4]), 0.5),
            bumps(blinks, rng.uniform(120, 240, len(blinks)), 0, 0.3),
        )
    )

    signal = _noise(pink, len(CHANNELS), length, rng)
    signal *= 6
    places, courses = zip(*sources, strict=True)
    signal += np.array(places, np.float32).T @ np.array(courses, np.float32)
    signal *= np.exp(vary * (rng.normal(0, 0.15) + rng.normal(0, 0.05, (len(CHANNELS), 1)))).astype(
        np.float32
    )
    return signal


def _write_subject(settings: Simulate, root: Path, subject: int) -> None:
    import pybv

    rng = np.random.default_rng([settings.seed, subject])
    trials = simulate_behaviour(settings, subject, rng)
    signal = simulate_signal(settings, trials, rng).clip(-3200, 3200)
    signal *= 1e-6
    folder, stem = root / f"sub-{subject + 1:02}" / "eeg", f"sub-{subject + 1:02}_task-rt"
    pybv.write_brainvision(
        data=signal,
        sfreq=settings.sfreq_hz,
        ch_names=list(CHANNELS),
        fname_base=f"{stem}_eeg",
        folder_out=folder,
        fmt="binary_int16",
    )
    events = trials.melt("hidden_state", var_name="trial_type", value_name="onset").sort_values(
        "onset"
    )
    events = events.assign(
        duration=0, hidden_state=events["hidden_state"].where(events["trial_type"] == "stimulus")
    )
    events = events[["onset", "duration", "trial_type", "hidden_state"]].round(6)
    events.to_csv(folder / f"{stem}_events.tsv", sep="\t", index=False, na_rep="n/a")


def _sizes(root: Path) -> dict[str, int]:
    return {path.name: path.stat().st_size for path in root.glob("sub-*/eeg/*")}


def simulated_data(data: Data, cache_dir: Path) -> Data:
    """Write the cohort unless the cache holds it whole, and return the settings that read it."""
    settings = replace(data.simulate, region=tuple(map(standard_name, data.simulate.region)))
    if not settings.region or set(settings.region) - set(CAP):
        raise UserError(
            f"data.simulate.region must name channels of {listing(CAP, 30)}, not {listing(settings.region)}."
        )
    root = cache_dir / "simulated" / digest(plain(settings), content_digest(Path(__file__)))
    root.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(f"{root}.lock"):
        try:
            whole = read_json(root / ".sizes.json") == _sizes(root)
        except (OSError, ValueError):
            whole = False
        if not whole:
            for leftover in (root, *root.parent.glob(f".*.partial.{root.name}")):
                remove(leftover)
            with atomic(root) as scratch:
                spread(
                    partial(_write_subject, settings, scratch),
                    range(settings.subjects),
                    "Simulating subjects",
                )
                description = {
                    "Name": "Simulated cohort",
                    "BIDSVersion": "1.9.0",
                    "GeneratedBy": [{"Name": GENERATOR}],
                }
                write_json(scratch / "dataset_description.json", description)
                write_json(scratch / ".sizes.json", _sizes(scratch))
    return with_simulated_markers(replace(data, path=str(root)))


def with_simulated_markers(data: Data) -> Data:
    return replace(data, start=("start",), stimulus=("stimulus",), response=("response",))
