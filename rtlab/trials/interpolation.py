"""Spherical spline interpolation of scalp potentials (Perrin et al., 1989)."""

from collections.abc import Sequence

import numpy as np
from numpy.polynomial.legendre import legval

from rtlab.io.recordings.channels import Position

# Leaving one channel out of real 19- and 30-channel recordings, these values gave a smaller error
# than the stiffer splines of order 3 and 4, which overshoot at the edge of a sparse cap.
SPLINE_ORDER = 2
SMOOTHING = 0.02

_LEGENDRE_TERMS = 50


def spline_kernel(positions: Sequence[Position | None]) -> np.ndarray:
    """The covariance between electrodes that a spherical spline assumes.

    Parameters
    ----------
    positions
        Points on the unit sphere. An electrode without a position is unrelated to all others.

    Returns
    -------
    numpy.ndarray
        (electrodes, electrodes), with 1 + `SMOOTHING` on the diagonal.
    """
    is_placed = np.array([position is not None for position in positions])
    points = np.array([position or (0, 0, 0) for position in positions], float)
    degrees = np.arange(1.0, _LEGENDRE_TERMS + 1)
    terms = (2 * degrees + 1) / (degrees * (degrees + 1)) ** SPLINE_ORDER
    kernel = legval((points @ points.T).clip(-1, 1), [0, *terms / terms.sum()])
    kernel *= np.outer(is_placed, is_placed)
    np.fill_diagonal(kernel, 1 + SMOOTHING)
    return kernel


def spline_precision(kernel: np.ndarray) -> np.ndarray:
    """(electrodes, electrodes): the kernel's inverse, with the spline's constant term left free.

    Row i, divided by its diagonal element, gives electrode i less its interpolation from all
    others. Each row sums to zero, so that this residual does not depend on the reference.
    """
    inverse = np.linalg.inv(kernel)
    row_sums = inverse.sum(axis=1)
    return inverse - np.outer(row_sums, row_sums) / row_sums.sum()


def spline_weights(precision: np.ndarray, is_unknown: np.ndarray) -> np.ndarray:
    """(unknown, known): the weights that interpolate the electrodes of a mask from the others.

    `precision` is from `spline_precision`. Each row sums to one.
    """
    of_unknown = precision[is_unknown]
    return -np.linalg.solve(of_unknown[:, is_unknown], of_unknown[:, ~is_unknown])
