"""How far true RTs lie from predicted ones: intervals, and the probability of a slow RT."""

from dataclasses import dataclass

import numpy as np

LEAST_RT_MS = 1  # so that a logarithm can be taken

_LEVELS = np.linspace(0, 1, 201)
_LARGEST_TAIL = 0.5
_LEAST_FADE = 1e-9


@dataclass(frozen=True)
class Spread:
    """The distribution of log(true RT / predicted RT ** exponent) on new trials.

    Attributes:
        log_ratios: Its quantiles, at 201 even steps from 0 to 1.
        exponent: How much of a change in the log of the prediction shows in that of the RT. It is
            under 1 where predictions also vary for other reasons, as they do between new people.
    """

    log_ratios: list[float]
    exponent: float = 1.0

    @classmethod
    def fit(cls, predicted_ms: np.ndarray, rt_ms: np.ndarray) -> "Spread":
        """From predictions and true RTs, whose shapes must broadcast."""
        return cls.of(np.log(rt_ms.clip(LEAST_RT_MS) / predicted_ms.clip(LEAST_RT_MS)))

    @classmethod
    def of(cls, log_ratios: np.ndarray, exponent: float = 1.0) -> "Spread":
        """From a sample of log ratios, of any shape."""
        # With Weibull's positions a new trial falls under a quantile with just that probability,
        # also where the trials are few.
        return cls(np.quantile(log_ratios, _LEVELS, method="weibull").tolist(), exponent)

    def quantile_ms(self, predicted_ms: np.ndarray, level: float) -> np.ndarray:
        """For each prediction, the RT that a share `level` of true ones stay under."""
        return predicted_ms**self.exponent * np.exp(np.interp(level, _LEVELS, self.log_ratios))

    def probability_over(self, predicted_ms: np.ndarray, threshold_ms: float) -> np.ndarray:
        """For each prediction, the probability that the true RT passes the threshold.

        Past the most extreme trial that was seen, the probability decays exponentially.
        """
        log_ratios = np.array(self.log_ratios)
        needed = np.log(threshold_ms / predicted_ms.clip(LEAST_RT_MS) ** self.exponent)
        share_at_extreme = float(np.mean(log_ratios == log_ratios[-1]))
        tail = min(share_at_extreme, _LARGEST_TAIL)
        within = (1 - np.interp(needed, log_ratios, _LEVELS)).clip(tail, 1 - tail)

        beyond = needed - needed.clip(log_ratios[0], log_ratios[-1])
        fade = log_ratios.std() / 2 + _LEAST_FADE
        faded = tail * np.exp(-np.abs(beyond) / fade)
        return np.select([beyond > 0, beyond < 0], [faded, 1 - faded], within)
