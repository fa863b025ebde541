"""How far true RTs lie from predicted ones: intervals, and the chance of passing a threshold."""

from dataclasses import dataclass

import numpy as np

_LEVELS = np.linspace(0, 1, 201)


@dataclass(frozen=True)
class Spread:
    """Quantiles of log(true / predicted) on trials that the predictions were not fitted to."""

    log_ratios: list[float]

    @classmethod
    def fit(cls, predicted_ms: np.ndarray, rt_ms: np.ndarray) -> "Spread":
        ratios = np.log(rt_ms.clip(1) / predicted_ms.clip(1))
        # Weibull's positions make a new trial fall under a quantile with just that chance, also with few trials.
        return cls(np.quantile(ratios, _LEVELS, method="weibull").tolist())

    def quantile_ms(self, predicted_ms: np.ndarray, level: float) -> np.ndarray:
        return predicted_ms * np.exp(np.interp(level, _LEVELS, self.log_ratios))

    def chance_over(self, predicted_ms: np.ndarray, threshold_ms: float) -> np.ndarray:
        """Past the most extreme trial that was seen, the chance fades exponentially instead of ending."""
        ratios, needed = np.array(self.log_ratios), np.log(threshold_ms / predicted_ms.clip(1))
        tail = min(float(np.mean(ratios == ratios[-1])), 0.5)
        beyond = needed - needed.clip(ratios[0], ratios[-1])
        faded = tail * np.exp(-np.abs(beyond) / (ratios.std() / 2 + 1e-9))
        within = (1 - np.interp(needed, ratios, _LEVELS)).clip(tail, 1 - tail)
        return np.select([beyond > 0, beyond < 0], [faded, 1 - faded], within)
