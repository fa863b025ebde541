"""What an analysis found."""

from dataclasses import dataclass, field

import pandas as pd

from rtlab.evaluation.verdict import Verdict


@dataclass(frozen=True)
class Finding:
    """All that an analysis hands to its report.

    Attributes:
        ranking: A row for each channel, band, kind of feature or subject, most important first.
            The column `name` says which.
        verdict: The finding in words.
        metrics: By their keys in metrics.json.
        steps: A row for each set of channels that a search went through.
        channels: The chosen channels, to paste into `data.channels`. Empty if none stands out.
        correlations: (kinds, kinds), between the kinds of feature.
    """

    ranking: pd.DataFrame
    verdict: Verdict
    metrics: dict[str, float] = field(default_factory=dict)
    steps: pd.DataFrame | None = None
    channels: tuple[str, ...] = ()
    correlations: pd.DataFrame | None = None
