"""Rows that a program wrote more than once."""

import numpy as np
import pandas as pd

_CHANNELS_PAST_CHANCE = 3  # fewer may well keep their values from one sample to the next


def first_copies(
    signal: np.ndarray, times_s: np.ndarray | None, counts: np.ndarray | None
) -> np.ndarray:
    """For each row of a (channels, rows) signal, the first with its values, timestamp and count."""
    rows = np.arange(signal.shape[1])
    if times_s is not None:
        moments = times_s
    elif counts is not None:
        moments = np.cumsum(np.diff(counts, prepend=counts[0]) != 0)  # since counts come again
    else:
        return rows

    sharing = rows[pd.Series(moments).duplicated(keep=False)]
    columns = [moments, *signal] if counts is None else [moments, counts, *signal]
    values = np.column_stack([column[sharing] for column in columns])
    hashes = pd.util.hash_pandas_object(pd.DataFrame(values), index=False)
    copies = rows.copy()
    copies[sharing] = pd.Series(sharing).groupby(hashes).transform("first")

    shared_moments = len(rows) - len(pd.unique(moments))
    are_mostly_copies = np.sum(copies != rows) > shared_moments / 2
    return copies if are_mostly_copies or len(signal) >= _CHANNELS_PAST_CHANCE else rows
