"""Why trials are dropped, counted and put into words."""

import pandas as pd

from rtlab.errors import listing


def count_reasons(dropped: pd.Series) -> dict[str, int]:
    """How many trials each reason in a `dropped` column costs, the commonest first."""
    return {str(reason): int(count) for reason, count in dropped.value_counts().items() if reason}


def reasons_in_words(dropped: pd.Series) -> str:
    """Such as "1,200 no response, 3 too fast", or "none"."""
    return listing(f"{count:,} {reason}" for reason, count in count_reasons(dropped).items())
