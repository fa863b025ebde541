"""Work on single trials: 30 channels at 1000 Hz, waits of 0.9 to 8.9 s, one thread."""

from collections.abc import Iterator

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.measure import Row, faster, side_by_side
from rtlab.config.schema import BANDS_HZ, Datamodule, Preprocess, Simulate
from rtlab.recordings.channels import CAP
from rtlab.recordings.simulator import simulate_behaviour, simulate_signal
from rtlab.representations.features import basic_features, features
from rtlab.representations.recipe import Recipe
from rtlab.representations.spectra import FREQUENCIES_HZ
from rtlab.trials.windows import Montage, detrend

SFREQ = 1000.0


def _windows() -> list[np.ndarray]:
    """In volts and float64, as MNE gives them."""
    settings, rng, found = Simulate(trials=12, sfreq_hz=1000), np.random.default_rng(0), []
    for subject in range(3):
        trials = simulate_behaviour(settings, subject, rng)
        signal = simulate_signal(settings, trials, rng)[:30].astype(float) * 1e-6
        found += [
            signal[:, round(a * SFREQ) : round(b * SFREQ)].copy()
            for a, b in trials[["start", "stimulus"]].to_numpy()
        ]
    return found


def _ours(kind: str, window: np.ndarray) -> np.ndarray:
    recipe = Recipe(CAP, (), "wait", SFREQ, Preprocess(), Datamodule(kind))  # type: ignore[arg-type]
    return recipe.represent(Montage([], None).apply(window), SFREQ)


def periodogram() -> Iterator[Row]:
    from mne.time_frequency import psd_array_welch
    from scipy import signal

    windows = _windows()

    def scipys(window: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return signal.periodogram(window, SFREQ)

    def mnes(window: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return psd_array_welch(
            window, SFREQ, 1, 35, window.shape[1], window="boxcar", verbose="ERROR"
        )[::-1]

    for window in (
        own for own in windows if own.shape[1] > 3000
    ):  # the grids differ, so compare the power in 8–30 Hz
        ours = (10 ** _ours("periodogram", window))[
            :, (FREQUENCIES_HZ > 8) & (FREQUENCIES_HZ < 30)
        ].mean(1)
        for hz, density in (scipys(signal.detrend(window)), mnes(signal.detrend(window))):
            assert (
                abs(np.median(1e12 * density[:, (hz > 7.95) & (hz < 30)].mean(1) / ours) - 1) < 0.1
            )
    with threadpool_limits(1):
        works = [lambda w: _ours("periodogram", w), scipys, mnes]
        ours, *theirs = np.array(
            side_by_side(*(lambda f=f: list(map(f, windows)) for f in works), rounds=9)
        ) / len(windows)  # type: ignore[misc]
    yield faster("Periodogram of a trial", "scipy.signal.periodogram", ours, theirs[0], 10)
    yield faster("Periodogram of a trial", "MNE psd_array_welch", ours, theirs[1], 3)


def hand_made_features() -> Iterator[Row]:
    from mne_features import univariate as peer

    windows = [detrend(Montage([], None).apply(window)) for window in _windows()]
    doubles = [window.astype(float) for window in windows]
    edges = np.array([[low, high - 1e-6] for low, high in BANDS_HZ.values()])

    def theirs(x: np.ndarray, sfreq: float = SFREQ) -> list[np.ndarray]:
        return [
            peer.compute_rms(x),
            peer.compute_variance(x),
            peer.compute_hjorth_mobility(x),
            peer.compute_hjorth_complexity(x),
            peer.compute_spect_entropy(sfreq, x, psd_method="fft"),
            peer.compute_pow_freq_bands(
                sfreq, x, edges, ratios="all", ratios_triu=True, psd_method="fft"
            ),
        ]

    for window in (own[:, -900:] for own in windows):  # a length that rtlab does not pad
        window = np.c_[
            np.zeros((30, 2), "f"), detrend(window[:, 2:].copy())
        ]  # its differences start from zero
        own, other = (
            basic_features(window, 500),
            theirs(window.astype(float), 500),
        )  # its spectra end at 256 Hz
        np.testing.assert_allclose(own[:, :2], np.c_[other[0] ** 2, other[1]], rtol=0.01)
        np.testing.assert_allclose(own[:, 2:4], np.c_[other[2], other[3]], rtol=0.01)
        np.testing.assert_allclose(
            own[:, 4] * np.log2(window.shape[1] // 2 + 1), other[4], rtol=0.01
        )
        np.testing.assert_allclose(own[:, 5:10], other[5][:150].reshape(30, 5), rtol=0.01)
    assert features(windows[0], SFREQ).shape == (30, 110)
    volts = _windows()
    with threadpool_limits(1):
        basic, every, other_s = np.array(side_by_side(
            lambda: [basic_features(window, SFREQ) for window in windows],
            lambda: [_ours("features", window) for window in volts],
            lambda: [theirs(window) for window in doubles],
            rounds=5,
        )) / len(windows)  # fmt: skip
    yield faster("The 14 shared features of a trial", "mne-features", basic, other_s, 15)
    yield faster("All 110 features of a trial", "mne-features on those 14", every, other_s, 1)
