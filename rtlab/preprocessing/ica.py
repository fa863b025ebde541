"""`preprocess=paper`: the papers' cleaning, which uses the whole recording and so is not causal."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from fractions import Fraction

import numpy as np

from rtlab.config.signal import Preprocess
from rtlab.io.recordings.channels import Channel, Position
from rtlab.io.recordings.recording import Recording, array_reader
from rtlab.io.recordings.units import UV_PER_V
from rtlab.preprocessing.contract import Remember, Step

_LOW_PASS_HZ = 400
_BUTTERWORTH_ORDER = 4
_FIT_RATE_HZ = 250
_FIT_BAND_HZ = (1, 30)
_HIGHEST_EDGE_PER_RATE = 0.45  # a filter's edge must stay under the Nyquist frequency
_FIT_SAMPLES = 30_000  # the copy is thinned to about this many
_FEWEST_COMPONENTS = 3
_MOST_COMPONENTS = 40
_LEAST_RELATIVE_VARIANCE = 1e-6  # of a principal axis; a reference leaves one with none
_MOST_OCULAR_COMPONENTS = 2
# An ocular component correlates more than this with the eyes. Frontal channels also hold brain.
_LEAST_LIKENESS_TO_EOG = 0.5
_LEAST_LIKENESS_TO_FRONTAL = 0.7
_FRONTAL = ("Fp1", "Fp2", "Fpz", "AF7", "AF8", "AF3", "AF4")
_FRONTAL_CHANNELS_AS_EYES = 2
_MASTOIDS = 2
NO_MASTOIDS_NOTE = "preprocess=paper keeps the recorded reference where there are not two mastoids."
_BLOCK_SAMPLES = 100_000  # so that no second copy of the recording is made


@dataclass(frozen=True)
class OcularComponents:
    """What ICA removes from a recording. Its fields are plain values, to be cached as JSON."""

    channels: list[str]  # the good scalp channels
    positions: list[Position | None]
    patterns: list[list[float]]  # (components, channels): how each shows on the scalp
    filters: list[list[float]]  # (components, channels): how each is got from the channels
    notes: list[str]  # on steps that had to be skipped


class PaperCleaning(Step):
    """Low-pass, ICA, a mastoid reference and z-scores, all over the whole recording."""

    @staticmethod
    def is_used(settings: Preprocess) -> bool:
        return not settings.is_causal

    @staticmethod
    def describe(settings: Preprocess) -> str:
        return (
            "Each whole recording was first low-pass filtered at "
            f"{_LOW_PASS_HZ:g} Hz where its rate allowed, and z-scored (Chowdhury et al., 2020b), "
            "so samples after the stimulus shaped each window."
        )

    def prepare(self, recording: Recording, remember: Remember) -> Recording:
        found = remember("ica", lambda: asdict(find_ocular(recording)))
        self.log.ocular = found
        self.log.notes += found["notes"]
        return clean_as_paper(recording, OcularComponents(**found))


def find_ocular(recording: Recording) -> OcularComponents:
    """Infomax ICA of a 1–30 Hz copy at 250 Hz. The components most like the eyes are ocular."""
    channels = recording.channels
    scalp = _good_rows(channels, "eeg", "mastoid")
    eog = _good_rows(channels, "eog")
    frontal = [row for row in scalp if channels[row].name in _FRONTAL][:_FRONTAL_CHANNELS_AS_EYES]
    can_fit = len(scalp) >= _FEWEST_COMPONENTS and bool(eog or frontal)
    no_components = OcularComponents(
        channels=[channels[row].name for row in scalp],
        positions=[channels[row].position for row in scalp],
        patterns=[],
        filters=[],
        notes=_notes_on_skipped_steps(channels, can_fit),
    )
    if not can_fit:
        return no_components

    copy_uv = _band_passed_copy(recording)
    filters = _infomax_filters(copy_uv[scalp])
    if filters is None:
        return no_components
    courses = filters @ copy_uv[scalp]
    if eog:
        ocular = _most_like(courses, copy_uv[eog], _LEAST_LIKENESS_TO_EOG)
    else:
        frontal_mean = copy_uv[frontal].mean(axis=0, keepdims=True)
        ocular = _most_like(courses, frontal_mean, _LEAST_LIKENESS_TO_FRONTAL)
    patterns = np.linalg.pinv(filters).T
    return replace(
        no_components, patterns=patterns[ocular].tolist(), filters=filters[ocular].tolist()
    )


def clean_as_paper(recording: Recording, ocular: OcularComponents) -> Recording:
    """Low-pass, remove the ocular components, re-reference and z-score. One SD reads as 1 µV."""
    signal = _load_uv(recording)
    if recording.sfreq > 2 * _LOW_PASS_HZ:
        _low_pass(signal, recording.sfreq)

    scalp = _good_rows(recording.channels, "eeg", "mastoid")
    cleaner = _cleaning_matrix([recording.channels[row] for row in scalp], ocular)
    for start in range(0, recording.n_samples, _BLOCK_SAMPLES):
        block = slice(start, start + _BLOCK_SAMPLES)
        signal[scalp, block] = cleaner @ signal[scalp, block]

    for channel in signal:
        finite = channel[np.isfinite(channel)]
        sd = finite.std(dtype=float) if len(finite) else 0
        channel *= (1 / UV_PER_V) / (sd or 1)
    return replace(recording, read=array_reader(signal))


def _good_rows(channels: Sequence[Channel], *kinds: str) -> list[int]:
    return [row for row, ch in enumerate(channels) if ch.kind in kinds and not ch.bad]


def _notes_on_skipped_steps(channels: Sequence[Channel], can_fit: bool) -> list[str]:
    notes = []
    if len(_good_rows(channels, "mastoid")) < _MASTOIDS:
        notes.append(NO_MASTOIDS_NOTE)
    if not can_fit:
        notes.append(
            f"preprocess=paper skips ICA where it lacks {_FEWEST_COMPONENTS} EEG channels, "
            "or an EOG or frontal one."
        )
    return notes


def _load_uv(recording: Recording) -> np.ndarray:
    """(channels, samples): the whole recording about each channel's mean, as float32."""
    rows = range(len(recording.channels))
    signal = np.empty((len(rows), recording.n_samples), np.float32)
    for start in range(0, recording.n_samples, _BLOCK_SAMPLES):
        stop = min(start + _BLOCK_SAMPLES, recording.n_samples)
        signal[:, start:stop] = recording.read(rows, start, stop) * UV_PER_V
    for channel in signal:
        n_finite = max(1, np.isfinite(channel).sum())
        channel -= np.nan_to_num(channel).sum(dtype=float) / n_finite
    return signal


def _band_passed_copy(recording: Recording) -> np.ndarray:
    """(channels, samples) in µV: resampled, band-passed, and thinned for the fit."""
    from scipy.signal import butter, resample_poly, sosfiltfilt

    ratio = Fraction(min(1.0, _FIT_RATE_HZ / recording.sfreq)).limit_denominator(100)
    rate_hz = recording.sfreq * float(ratio)
    low_hz, high_hz = _FIT_BAND_HZ
    band_hz = [low_hz, min(high_hz, _HIGHEST_EDGE_PER_RATE * rate_hz)]
    band_pass = butter(_BUTTERWORTH_ORDER, band_hz, "bandpass", fs=rate_hz, output="sos")
    step = max(1, int(recording.n_samples * ratio) // _FIT_SAMPLES)

    thinned = []
    for channel in _load_uv(recording):
        resampled = resample_poly(np.nan_to_num(channel), ratio.numerator, ratio.denominator)
        thinned.append(sosfiltfilt(band_pass, resampled)[::step].copy())
    return np.array(thinned)


def _infomax_filters(signal: np.ndarray) -> np.ndarray | None:
    """(components, channels), after whitening by PCA; None if the signal's rank is too low."""
    from mne.preprocessing import infomax

    variances, axes = np.linalg.eigh(np.cov(signal))
    has_variance = variances > _LEAST_RELATIVE_VARIANCE * variances[-1]
    kept = np.flatnonzero(has_variance)[-_MOST_COMPONENTS:]
    if len(kept) < _FEWEST_COMPONENTS:
        return None
    whitener = (axes[:, kept] / np.sqrt(variances[kept])).T
    whitened = whitener @ signal
    unmixing = infomax(
        whitened.T, extended=False, max_iter=100, w_change=1e-6, rng=0, verbose=False
    )
    return unmixing @ whitener


def _most_like(courses: np.ndarray, eyes: np.ndarray, least_likeness: float) -> list[int]:
    """The components whose time course correlates most, and enough, with any of `eyes`."""
    with np.errstate(invalid="ignore", divide="ignore"):
        correlations = np.corrcoef(courses, eyes)[: len(courses), len(courses) :]
    likeness = np.abs(np.nan_to_num(correlations)).max(axis=1)
    likeliest = np.argsort(-likeness)[:_MOST_OCULAR_COMPONENTS]
    return [index for index in likeliest if likeness[index] > least_likeness]


def _low_pass(signal: np.ndarray, sfreq: float) -> None:
    """Zero-phase and in place. Missing samples stay missing."""
    from scipy.signal import butter, sosfiltfilt

    low_pass = butter(_BUTTERWORTH_ORDER, _LOW_PASS_HZ, fs=sfreq, output="sos")
    for channel in signal:
        filtered = sosfiltfilt(low_pass, np.nan_to_num(channel))
        channel[:] = np.where(np.isnan(channel), np.nan, filtered)


def _cleaning_matrix(scalp: Sequence[Channel], ocular: OcularComponents) -> np.ndarray:
    """(channels, channels): removes the ocular components, and then the mastoids' mean."""
    cleaner = np.eye(len(scalp))
    if ocular.filters:
        cleaner -= np.array(ocular.patterns).T @ np.array(ocular.filters)
    mastoids = _good_rows(scalp, "mastoid")
    if len(mastoids) >= _MASTOIDS:
        cleaner -= cleaner[mastoids].mean(axis=0)
    return cleaner.astype(np.float32)
