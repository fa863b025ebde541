"""Add your own metrics: python metric.py [SETTING=VALUE ...]"""

import sys

import numpy as np

import rtlab


def share_within(y_true: np.ndarray, y_pred: np.ndarray, tolerance_ms: float = 100) -> float:
    """The share of trials whose predicted RT lies this near the true one."""
    return float(np.mean(np.abs(y_pred - y_true) <= tolerance_ms))


if __name__ == "__main__":
    result = rtlab.train(
        "model=ridge",
        "datamodule=periodogram",
        "metrics.near={_target_: metric.share_within, tolerance_ms: 50}",
        "metrics.median_error._target_=sklearn.metrics.median_absolute_error",
        *sys.argv[1:],
    )
    print({key: value for key, value in result.metrics.items() if key.startswith("test/near")})
