"""`preprocess.reference`: the model's channels against its reference, or the surface Laplacian."""

from functools import lru_cache

import numpy as np

from rtlab.config.signal import Preprocess
from rtlab.errors import UserError, listing
from rtlab.io.recordings.channels import Position
from rtlab.preprocessing.contract import CleaningLog, Setup, Step

HEAD_RADIUS_M = 0.095
MIN_LAPLACIAN_CHANNELS = 8
_CM2_PER_M2 = 1e4


class Rereference(Step):
    """Applies the montage, which also picks the model's channels and interpolates missing ones."""

    def __init__(self, setup: Setup, log: CleaningLog) -> None:
        super().__init__(setup, log)
        if setup.settings.has_average_reference and len(setup.positions) == 1:
            raise UserError(
                "The average reference of one channel is zero. Add preprocess.reference=null."
            )

    @staticmethod
    def is_used(settings: Preprocess) -> bool:
        return True

    @staticmethod
    def describe(settings: Preprocess) -> str:
        if settings.has_average_reference:
            return "The signal was re-referenced to the mean of all channels."
        if settings.reference_channels:
            names = listing(settings.reference_channels)
            return f"The signal was re-referenced to the mean of {names}."
        return ""

    def calibrate(self, segments: np.ndarray) -> np.ndarray:
        return self.apply(segments)

    def apply(self, window: np.ndarray) -> np.ndarray:
        montage = self.setup.montage
        without_eog = window[..., : len(montage.rows), :]
        return without_eog if montage.matrix is None else montage.matrix @ without_eog


class Laplacian(Step):
    """The surface Laplacian (current source density) by MNE's spherical splines, in µV/cm²."""

    def __init__(self, setup: Setup, log: CleaningLog) -> None:
        super().__init__(setup, log)
        positions = tuple(position for position in setup.positions if position)
        if len(positions) < max(len(setup.positions), MIN_LAPLACIAN_CHANNELS):
            raise UserError(
                f"preprocess.reference=laplacian needs {MIN_LAPLACIAN_CHANNELS} channels or more, "
                f"each with a position. There are {len(setup.positions)}, and {len(positions)} "
                "have one. Use preprocess.reference=average."
            )
        self._matrix = _laplacian_matrix(positions)

    @staticmethod
    def is_used(settings: Preprocess) -> bool:
        return settings.has_laplacian

    @staticmethod
    def describe(settings: Preprocess) -> str:
        return "The surface Laplacian was taken by spherical splines (Perrin et al., 1989)."

    def apply(self, window: np.ndarray) -> np.ndarray:
        return self._matrix @ window


@lru_cache(maxsize=2)
def _laplacian_matrix(positions: tuple[Position, ...]) -> np.ndarray:
    """(channels, channels): MNE's transform is linear, so it is applied to the identity."""
    import mne

    points_m = {str(row): HEAD_RADIUS_M * np.array(point) for row, point in enumerate(positions)}
    info = mne.create_info(list(points_m), sfreq=1.0, ch_types="eeg")
    identity = mne.EvokedArray(np.eye(len(positions)), info, verbose="error")
    identity.set_montage(mne.channels.make_dig_montage(points_m, coord_frame="head"))
    density = mne.preprocessing.compute_current_source_density(
        identity, sphere=(0, 0, 0, HEAD_RADIUS_M), verbose="error"
    )
    return (density.data / _CM2_PER_M2).astype(np.float32)
