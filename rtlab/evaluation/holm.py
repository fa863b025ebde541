"""The correction of p values for the number of tests."""

import numpy as np


def holm(p_values: np.ndarray) -> np.ndarray:
    """Adjust p values, (tests,), by the step-down method of Holm (1979).

    Of m tests, the smallest p is multiplied by m, the next by m − 1, and so on, and none may end
    below an earlier one. NaN stays NaN and does not count as a test.
    """
    test_count = np.isfinite(p_values).sum()
    smallest_first = np.argsort(p_values)[:test_count]  # NaN sorts last
    factors = np.arange(test_count, 0, -1)
    rising = np.maximum.accumulate(p_values[smallest_first] * factors)
    adjusted = np.full(len(p_values), np.nan)
    adjusted[smallest_first] = rising.clip(max=1)
    return adjusted
