"""Average power, and the three parameters of Hjorth (1970)."""

import numpy as np

HJORTH_NAMES = ("power", "hjorth_activity", "hjorth_mobility", "hjorth_complexity")

# Keeps the features of a flat channel finite.
TINY = 1e-12


def hjorth_features(window: np.ndarray) -> np.ndarray:
    """(channels, 4) in the order of HJORTH_NAMES, of a (channels, samples) window x in µV.

    With x' the difference from one sample to the next:

        power      = mean(x²), in µV²
        activity   = var(x), in µV²
        mobility   = sqrt(var(x') / var(x)), per sample
        complexity = mobility(x') / mobility(x)
    """
    power = _mean_square(window)
    total = np.einsum("ct->c", window)  # quicker than sum()
    activity = _variance(power, total, count=window.shape[1])

    slope = window[:, 1:] - window[:, :-1]
    slope_variance = _variance_of_differences(slope, window)
    curvature = slope[:, 1:] - slope[:, :-1]
    curvature_variance = _variance_of_differences(curvature, slope)

    mobility = np.sqrt(slope_variance / (activity + TINY))
    slope_mobility = np.sqrt(curvature_variance / (slope_variance + TINY))
    complexity = slope_mobility / (mobility + TINY)
    return np.column_stack([power, activity, mobility, complexity])


def _mean_square(values: np.ndarray) -> np.ndarray:
    return np.vecdot(values, values).astype(float) / values.shape[1]


def _variance(mean_square: np.ndarray, total: np.ndarray, count: int) -> np.ndarray:
    """mean(x²) − mean(x)², which needs no centred copy of x."""
    mean = total.astype(float) / count
    return (mean_square - mean**2).clip(min=0)


def _variance_of_differences(differences: np.ndarray, values: np.ndarray) -> np.ndarray:
    # The differences of `values` add up to the difference of its ends.
    total = values[:, -1] - values[:, 0]
    return _variance(_mean_square(differences), total, count=differences.shape[1])
