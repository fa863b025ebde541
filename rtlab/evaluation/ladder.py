"""The ladder: explanations taken out in turn, with the correlation that is left after each."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rtlab.evaluation import regressors
from rtlab.evaluation.bootstrap import draw_samples, interval
from rtlab.evaluation.p_value import p_value
from rtlab.evaluation.r_partial import (
    WHOLE_LADDER,
    Explanation,
    overall_r_partial,
    r_partial,
    residuals,
)
from rtlab.tasks.sums import Samples
from rtlab.trials.artefacts import EYE_COLUMNS, MUSCLE_COLUMNS


@dataclass(frozen=True)
class Rung:
    """What is left of the correlation of score and RT, with this and all above it taken out.

    `is_measured` is False if no recording has an index of it, so that nothing was taken out.
    """

    label: str
    r: float
    low: float  # of its 95% interval
    high: float
    p: float
    is_measured: bool = True


@dataclass(frozen=True)
class Ladder:
    """The rungs, from the top. `design` gives `r_partial`, and `muscles` gives `r_clean`."""

    nothing: Rung
    person: Rung
    history: Rung
    design: Rung
    eyes: Rung
    muscles: Rung

    @property
    def rungs(self) -> list[Rung]:
        """All of them, from the top."""
        return list(vars(self).values())

    @property
    def measured_artefacts(self) -> list[str]:
        """Those of "eye" and "muscle" whose activity has an index, and so was taken out."""
        rungs = {"eye": self.eyes, "muscle": self.muscles}
        return [name for name, rung in rungs.items() if rung.is_measured]


def climb(frame: pd.DataFrame, mutual: float) -> Ladder:
    """The ladder of a scored frame that holds the indices of eyes and muscles.

    `mutual` is explained in `p_value.py`.
    """
    draws = draw_samples(frame, mutual)
    taken_out: list[Explanation] = []

    def take_out(label: str, explanation: Explanation, is_measured: bool = True) -> Rung:
        taken_out.append(explanation)
        recordings = residuals(frame, taken_out)
        r = overall_r_partial(recordings, len(frame))
        low, high = interval(r_partial(recordings, draws))
        return Rung(label, r, low, high, p_value(recordings, mutual), is_measured)

    return Ladder(
        nothing=_plain_correlation(frame, draws),
        person=take_out("The person", regressors.person),
        history=take_out("Time, wait and earlier trials", regressors.history),
        design=take_out("The design", regressors.design),
        eyes=take_out("The eyes", regressors.eyes, _has_any(frame, EYE_COLUMNS)),
        muscles=take_out("The muscles", regressors.muscles, _has_any(frame, MUSCLE_COLUMNS)),
    )


def r_clean(frame: pd.DataFrame) -> float:
    """The correlation of the last rung alone. NaN if there is no index of eyes or muscles."""
    if not _has_any(frame, [*EYE_COLUMNS, *MUSCLE_COLUMNS]):
        return np.nan
    return overall_r_partial(residuals(frame, WHOLE_LADDER), len(frame))


def _plain_correlation(frame: pd.DataFrame, draws: Samples) -> Rung:
    """It has no p value: shifts within recordings cannot test what lies between them."""
    as_one_recording = frame.assign(recording="", fold=1)
    everything = residuals(as_one_recording, [regressors.person])
    r = overall_r_partial(everything, len(frame))
    low, high = interval(r_partial(everything, draws))
    return Rung("Nothing", r, low, high, p=np.nan)


def _has_any(frame: pd.DataFrame, columns: list[str]) -> bool:
    return bool(frame[columns].notna().to_numpy().any())
