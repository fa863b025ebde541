"""Learning within recordings, for the models that scikit-learn fits.

People differ far more in their EEG and their mean RT than one person's trials do. A model that sees
those differences learns to tell the training subjects apart, which predicts nothing about single
trials. Under `trainer.within_recordings` they are removed from what the model learns from. A
prediction still needs one trial alone.
"""

from dataclasses import replace

import numpy as np

from rtlab.models.contract import FitContext, Part

# A recording's mean is shrunk as if it had so many more trials at the mean of all recordings. A
# recording of few trials then stays nearly as it is.
PRIOR_TRIALS = 4


def with_centred_inputs(train: Part, val: Part, context: FitContext) -> tuple[Part, Part]:
    """For a linear model: each recording's inputs and RTs moved to the means of `train`.

    Least squares is then the fixed-effects estimator.
    """
    if not context.trainer.within_recordings:
        return train, val

    def centred(part: Part) -> Part:
        x = _centred(part.x, part.groups, train.x.mean(axis=0))
        y = part.y if context.classes else _centred(part.y, part.groups, train.y.mean())
        return replace(part, x=x, y=y)

    return centred(train), centred(val)


def with_equal_targets(part: Part, context: FitContext) -> Part:
    """For any model: targets about which the recording itself says nothing.

    RTs are moved to the mean RT of all recordings. Classes cannot be moved, so the trials are
    weighted until each recording has the overall share of each class. The inputs stay as they are,
    since a nonlinear model would otherwise meet new ranges of them when it predicts.
    """
    if not context.trainer.within_recordings:
        return part
    if not context.classes:
        return replace(part, y=_centred(part.y, part.groups, part.y.mean()))

    if np.ptp(part.groups) == 0:
        return part
    is_class = np.eye(context.classes)[part.y]
    overall_shares = is_class.mean(axis=0)
    recording_shares = overall_shares + is_class - _centred(is_class, part.groups, overall_shares)
    factors = overall_shares[part.y] / recording_shares[np.arange(len(part.y)), part.y]
    weights = part.weights * factors
    return replace(part, weights=weights / weights.mean())


def _centred(values: np.ndarray, groups: np.ndarray, overall_mean: np.ndarray) -> np.ndarray:
    """(trials, ...) values, less the distance of their recording's mean from the overall mean."""
    centred = values.astype(np.result_type(values, np.float32))
    for group in np.unique(groups):
        rows = np.flatnonzero(groups == group)
        shrinkage = len(rows) / (len(rows) + PRIOR_TRIALS)
        centred[rows] -= shrinkage * (values[rows].mean(axis=0) - overall_mean)
    return centred
