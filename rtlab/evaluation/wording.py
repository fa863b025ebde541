"""Metrics as they are written in sentences and tables."""

import math
from collections.abc import Sequence

_LEAST_P_SHOWN = 0.001
_P_NAMES = ("p_value", "p_clean", "p_people", "p_state")


def number(value: float, name: str = "") -> str:
    """A metric at the precision that suits its name, or "n/a" if it has no value."""
    if not math.isfinite(value):
        return "n/a"
    is_p = name.rsplit("/", 1)[-1] in _P_NAMES
    if is_p and value < _LEAST_P_SHOWN:
        return f"< {_LEAST_P_SHOWN}"
    if is_p:
        return f"{value:.3f}"
    decimals = _decimals(name)
    rounded = round(value, decimals) + 0  # adding 0 turns -0.0 into 0.0
    return f"{rounded:.{decimals}f}"


def with_interval(metrics: dict[str, float], key: str) -> str:
    """A metric as "0.12 [0.05, 0.19]", or without the brackets if it has no interval."""
    value = metrics.get(key, math.nan)
    low = metrics.get(f"{key}_low", math.nan)
    high = metrics.get(f"{key}_high", math.nan)
    if math.isfinite(value) and math.isfinite(low):
        return f"{number(value, key)} [{number(low, key)}, {number(high, key)}]"
    return number(value, key)


def p_in_words(p: float) -> str:
    """A p value as "p = 0.012", "p < 0.001" or "p n/a"."""
    shown = number(p, "p_value")
    if p >= _LEAST_P_SHOWN:
        return f"p = {shown}"
    return f"p {shown}"


def in_a_row(items: Sequence[str], last_word: str = "and") -> str:
    """Such as "a, b and c"."""
    if len(items) <= 1:
        return "".join(items)
    return f"{', '.join(items[:-1])} {last_word} {items[-1]}"


def _decimals(name: str) -> int:
    if "_ms" in name or "per_hour" in name:
        return 1
    if "nrmse" in name or "gain" in name or "brier" in name:
        return 3
    return 2
