"""A recording's one clock: sample k was taken k / sfreq seconds after the first."""

from dataclasses import dataclass
from typing import overload

import numpy as np

_LONGEST_BREAK_SAMPLES = 2  # a reader may mark the sample on each side of a break


@overload
def sample_at(time_s: float, sfreq: float) -> int: ...
@overload
def sample_at(time_s: np.ndarray, sfreq: float) -> np.ndarray: ...
def sample_at(time_s: float | np.ndarray, sfreq: float) -> int | np.ndarray:
    """The sample nearest to a time. Every marker becomes a sample here, and nowhere else."""
    samples = np.round(time_s * sfreq).astype(np.int64)
    return samples if isinstance(time_s, np.ndarray) else int(samples)


@dataclass(frozen=True)
class Span:
    """Samples that no window may touch, from `start` up to but without `stop`.

    A span of no length lies between two samples, just before `start`.
    """

    start: int
    stop: int
    is_timed: bool = False  # whether it is known to last just as long as its samples

    @property
    def is_break(self) -> bool:
        """Whether an unknown time passed here, unlike in a bad segment, where the clock ran on."""
        return not self.is_timed and self.stop - self.start <= _LONGEST_BREAK_SAMPLES
