"""`preprocess.regress_eog=true`: subtract what the EOG channels predict of each EEG channel.

This is the regression of Gratton, Coles and Donchin (1983), fitted to the calibration segments.
The EOG also holds frontal EEG, so only its slow part is used (Gasser et al., 1992).
"""

import numpy as np

from rtlab.config.signal import Preprocess
from rtlab.preprocessing.calibration import ANALYSIS_RATE_HZ, resample
from rtlab.preprocessing.contract import CleaningLog, Setup, Step

LOW_PASS_HZ = 7.5

# A ridge penalty, as an RMS amplitude. EOG far smaller than this is EEG, and is not subtracted.
_PENALTY_UV = 5.0


class EogRegression(Step):
    """Regresses the EOG channels out of the others. Without any it does nothing."""

    learns = True
    reads_eog = True

    def __init__(self, setup: Setup, log: CleaningLog) -> None:
        super().__init__(setup, log)
        self._is_eog = np.array([channel.kind == "eog" for channel in setup.recorded])
        self._weights = np.zeros((len(self._is_eog), self._is_eog.sum()), np.float32)

    @staticmethod
    def is_used(settings: Preprocess) -> bool:
        return settings.regress_eog

    @staticmethod
    def describe(settings: Preprocess) -> str:
        return (
            f"Where a recording had EOG channels, their signal below {LOW_PASS_HZ:g} Hz was "
            "regressed out of the EEG (Gratton et al., 1983), with weights fitted to the signal "
            "that preceded the window's end."
        )

    def calibrate(self, segments: np.ndarray) -> np.ndarray:
        if not self._is_eog.any():
            return segments
        slow_eog = _low_pass(segments[:, self._is_eog], ANALYSIS_RATE_HZ)
        regressors = np.hstack(list(slow_eog)).astype(float)
        penalty = _PENALTY_UV**2 * regressors.shape[1] * np.eye(len(regressors))
        products = regressors @ np.hstack(list(segments)).T
        weights = np.linalg.solve(regressors @ regressors.T + penalty, products).T
        weights[self._is_eog] = 0
        self._weights = weights.astype(np.float32)
        return segments - self._weights @ slow_eog

    def apply(self, window: np.ndarray) -> np.ndarray:
        if self._is_eog.any():
            eog = window[self._is_eog]
            window -= self._weights @ _low_pass(eog - eog[:, :1], self.setup.sfreq)
        return window


def _low_pass(signal: np.ndarray, sfreq: float) -> np.ndarray:
    length = signal.shape[-1]
    return resample(resample(signal, round(length * 2 * LOW_PASS_HZ / sfreq)), length)
