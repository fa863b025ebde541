"""Random trials in which the first input moves the RT."""

import numpy as np

from rtlab.models.contract import Part

TRIALS = 96


def random_parts(shape, classes=0):
    """A training and a validation part, with RTs in ms or with classes of equal size."""
    rng = np.random.default_rng(0)
    x = rng.standard_normal((2 * TRIALS, *shape)).astype(np.float32)
    first_input = x.reshape(len(x), -1)[:, 0].astype(float)
    y = 400 + 50 * first_input + rng.normal(0, 20, len(x))
    if classes:
        thresholds_ms = np.quantile(y, np.arange(1, classes) / classes)
        y = np.digitize(y, thresholds_ms)

    weights = np.ones(TRIALS)
    groups = np.zeros(TRIALS, int)
    train = Part(x[:TRIALS], y[:TRIALS], weights, groups)
    val = Part(x[TRIALS:], y[TRIALS:], weights, groups)
    return train, val
