"""What an analysis found."""

from dataclasses import dataclass, field

import pandas as pd

from rtlab.evaluation.verdict import Verdict


@dataclass
class Finding:
    """`ranking` has a row a name, most important first. `steps` has a row for each set that a search went through."""

    ranking: pd.DataFrame
    verdict: Verdict
    metrics: dict[str, float] = field(default_factory=dict)
    steps: pd.DataFrame | None = None
    channels: tuple[str, ...] = ()  # the set to paste
    correlations: pd.DataFrame | None = None
