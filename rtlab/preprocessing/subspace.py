"""`preprocess.repair_transients=true`: remove blinks, eye movements, pops and bursts.

This is artefact subspace reconstruction (ASR; Mullen et al., 2015), applied to each frequency band
of short overlapping frames. The quieter half of the calibration frames gives each band's usual
covariance between channels. A window's frame is whitened by it, and a principal component that is
then far too large is subtracted. A frame without such a component is left exactly as it was, and
a blink costs nothing of the alpha and beta bands.
"""

from functools import lru_cache

import numpy as np
from scipy import fft, linalg

from rtlab.config.signal import Preprocess
from rtlab.preprocessing.calibration import ANALYSIS_RATE_HZ, resample, slow_copy
from rtlab.preprocessing.contract import CleaningLog, Setup, Step
from rtlab.preprocessing.detrend import line_basis
from rtlab.trials.interpolation import spline_kernel

FRAME_S = 0.5
# For each band in Hz, how many times its expected amplitude a component must exceed. Alpha grows
# severalfold with drowsiness, which must stay.
CUTOFFS = {(0, 8): 1.5, (8, 14): 2.5, (14, 40): 2.0}

_FRAME = round(FRAME_S * ANALYSIS_RATE_HZ)  # samples, and bins of 1 Hz
_HOP = _FRAME // 2
_QUIET_SHARE = 0.5
# The usual covariance is shrunk towards that of a smooth scalp field, by this share, and by more
# while there are few calibration samples for the number of channels.
_MIN_SHRINKAGE = 0.05
_NOTABLE_SHARE = 0.25  # a window that loses more of its power counts as repaired
_TINY_POWER = 1e-9


class SubspaceRepair(Step):
    """Subtracts the components of each frame that are far larger than usual."""

    learns = True

    def __init__(self, setup: Setup, log: CleaningLog) -> None:
        super().__init__(setup, log)
        kernel = spline_kernel(setup.positions)
        self._smooth_field = kernel / np.trace(kernel)
        self._whiteners: list[np.ndarray] = []

    @staticmethod
    def is_used(settings: Preprocess) -> bool:
        return settings.repair_transients

    @staticmethod
    def describe(settings: Preprocess) -> str:
        bands = ", ".join(f"{low}–{high}" for low, high in CUTOFFS)
        return (
            "Blinks, eye movements and other transients were removed by a variant of artefact "
            f"subspace reconstruction (Mullen et al., 2015), in frames of {FRAME_S:g} s and bands "
            f"of {bands} Hz, calibrated without labels on the quieter half of the signal that "
            "preceded the window's end."
        )

    def calibrate(self, segments: np.ndarray) -> np.ndarray:
        starts = range(0, segments.shape[2] - _FRAME + 1, _HOP)
        frames = np.concatenate([segments[..., start : start + _FRAME] for start in starts])
        spectra = frames @ _frame_basis()
        self._whiteners = [self._whitener(spectra[..., low:high]) for low, high in CUTOFFS]
        return segments

    def apply(self, window: np.ndarray) -> np.ndarray:
        slow = _without_robust_line(slow_copy(window, self.setup.sfreq))
        indices, repeats = _frame_indices(slow.shape[1])
        spectra = slow[:, indices].swapaxes(0, 1) @ _frame_basis()  # (frames, channels, bins)
        artefacts = np.zeros_like(spectra)
        for ((low, high), cutoff), whitener in zip(CUTOFFS.items(), self._whiteners, strict=True):
            band = spectra[..., low:high]
            artefacts[..., low:high] = _large_components(band, whitener, cutoff**2 * repeats)
        removed_power = np.vdot(artefacts, artefacts)
        if removed_power == 0:
            return window

        self.log.repaired += bool(removed_power > _NOTABLE_SHARE * np.vdot(spectra, spectra))
        frames = artefacts @ _frame_basis().T
        overlapped = frames[:-1, :, _HOP:] + frames[1:, :, :_HOP]
        artefact = np.hstack(list(overlapped))[:, -slow.shape[1] :]
        window -= resample(artefact, window.shape[1])
        return window

    def _whitener(self, spectra: np.ndarray) -> np.ndarray:
        """(channels, channels), from the (frames, channels, bins) spectra of one band."""
        n_frames, n_channels, _ = spectra.shape
        by_power = np.argsort(np.einsum("fcb,fcb->f", spectra, spectra))
        quiet = spectra[by_power[: max(1, round(_QUIET_SHARE * n_frames))]]
        samples = quiet.swapaxes(0, 1).reshape(n_channels, -1).astype(float)
        covariance = samples @ samples.T / samples.shape[1]
        shrinkage = max(_MIN_SHRINKAGE, n_channels / (n_channels + samples.shape[1]))
        prior = (np.trace(covariance) + _TINY_POWER) * self._smooth_field
        root = np.linalg.cholesky((1 - shrinkage) * covariance + shrinkage * prior)
        return linalg.solve_triangular(root, np.eye(n_channels), lower=True).astype(np.float32)


def _large_components(spectra: np.ndarray, whitener: np.ndarray, ratios: np.ndarray) -> np.ndarray:
    """The part of one band's (frames, channels, bins) spectra that is artefact.

    `ratios` gives for each frame how many times its expected power a component may have.
    """
    _, n_channels, n_bins = spectra.shape
    # The largest eigenvalue that white noise of this shape gives (Marchenko and Pastur, 1967).
    limits = ratios * (n_channels**0.5 + n_bins**0.5) ** 2

    # The bins are few, so the components are found among them, whatever the number of channels.
    whitened = whitener @ spectra
    grams = whitened.swapaxes(1, 2) @ whitened
    may_exceed = np.square(grams, dtype=float).sum(axis=(1, 2)) > limits**2  # Σλ² bounds each λ²
    artefacts = np.zeros_like(spectra)
    if may_exceed.any():
        powers, components = np.linalg.eigh(grams[may_exceed])
        excess = np.maximum(powers / limits[may_exceed, None], 1)
        shares = 1 - excess**-2  # from none at the limit, so that there is no jump
        projectors = (components * shares[:, None]) @ components.swapaxes(1, 2)
        artefacts[may_exceed] = spectra[may_exceed] @ projectors
    return artefacts


def _without_robust_line(slow: np.ndarray) -> np.ndarray:
    """A detrended (channels, samples) window, less a line fitted mainly to its quiet samples.

    An ordinary least-squares line would spread a blink over the whole window.
    """
    line = line_basis(slow.shape[1]).T
    power = np.vecdot(slow.T, slow.T)
    usual_power = np.sort(power)[len(power) // 2] + _TINY_POWER
    weighted_line = line * (usual_power / np.maximum(power, usual_power))[:, None] ** 2
    return slow - slow @ weighted_line @ np.linalg.solve(line.T @ weighted_line, line.T)


@lru_cache(maxsize=8)
def _frame_indices(length: int) -> tuple[np.ndarray, np.ndarray]:
    """The (frames, samples) indices by which two frames cover each sample of a window.

    Past its ends the window is mirrored. Samples that a frame holds twice raise its eigenvalues,
    so the second array gives how often, on average, each frame holds its samples.
    """
    mirrored = np.pad(np.arange(length), (_HOP + -length % _HOP, _HOP), "reflect")
    indices = np.array([mirrored[at : at + _FRAME] for at in range(0, length + _HOP, _HOP)])
    return indices, np.array([_FRAME / len(set(frame)) for frame in indices], np.float32)


@lru_cache(maxsize=1)
def _frame_basis() -> np.ndarray:
    """(samples, bins): a sine taper and the cosine transform.

    Its transpose undoes it, once frames that overlap by half are added.
    """
    taper = np.sin(np.pi * (np.arange(_FRAME) + 0.5) / _FRAME)
    return fft.dct(np.diag(taper), norm="ortho").astype(np.float32)
