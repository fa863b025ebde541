"""What an analysis found."""

from dataclasses import dataclass, field

import pandas as pd

from rtlab.evaluation.effect import Effect
from rtlab.evaluation.verdict import Verdict


@dataclass(frozen=True)
class Finding:
    """All that an analysis hands to its report.

    Attributes:
        ranking: A row for each channel, band, kind of feature or subject, most important first;
            or for each lead or size of effect, in rising order. The column `name` says which.
        verdict: The finding in words, with its cautions.
        metrics: By their keys in metrics.json.
        scope: What was fitted, in a line.
        confound_steps: The stepwise confound adjustment of the verdict's test, if there is one.
        steps: A row for each set of channels that a search went through, or each injected effect.
        channels: Those that the validation trials chose. Empty if none stands out.
        correlations: (kinds, kinds), between the kinds of feature.
    """

    ranking: pd.DataFrame
    verdict: Verdict
    metrics: dict[str, float] = field(default_factory=dict)
    scope: str = ""
    confound_steps: dict[str, Effect | None] | None = None
    steps: pd.DataFrame | None = None
    channels: tuple[str, ...] = ()
    correlations: pd.DataFrame | None = None

    @property
    def advises_channels(self) -> bool:
        """Whether to train on `channels`: not if something else explains what they predict."""
        return bool(self.channels) and self.verdict.tone != "no"
