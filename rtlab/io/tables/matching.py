"""Which cells hold the value that a user typed."""

import re
import unicodedata
from decimal import Decimal

import numpy as np
import pandas as pd

_NUMBER = re.compile(r"[-+]?\d+([.,]\d*)?")
_BRAINVISION_TYPE = re.compile(r"^(stimulus|response|comment)/")


def is_number(text: str) -> bool:
    """Whether a text is a plain number, with a decimal point or comma or neither."""
    return bool(_NUMBER.fullmatch(text))


def matches(cells: pd.Series, pattern: str) -> np.ndarray:
    """For each cell, whether it matches as a whole or by one of its parts between slashes.

    Case and spaces do not count, and `*` stands for any text. Only where no cell matches that way
    does `Stimulus/S1` also find `S1`, and `1` also find BrainVision's `S  1`.
    """
    forms = {value: _forms(value) for value in cells.unique() if value}
    for spelling in _spellings(pattern):
        matching = [value for value in forms if any(map(spelling.fullmatch, forms[value]))]
        if matching:
            return cells.isin(matching).to_numpy()
    return np.zeros(len(cells), bool)


def _forms(value: str) -> list[str]:
    """A value as a whole, and each of its parts between slashes."""
    return [canonical(part) for part in (value, *value.split("/"))]


def _spellings(pattern: str) -> list[re.Pattern[str]]:
    """What a pattern may mean, the strictest first."""
    wanted = canonical(pattern)
    exact = ".*".join(re.escape(piece) for piece in wanted.split("*"))
    spellings = [exact, _BRAINVISION_TYPE.sub("", exact)]
    if wanted.isdigit():
        spellings.append(f"s0*{wanted}")
    return [re.compile(spelling) for spelling in spellings]


def canonical(text: str) -> str:
    """One spelling for `Go ` and `go`, and for `01`, `1.0` and `1,00`."""
    text = unicodedata.normalize("NFKC", text).casefold()
    text = re.sub(r"\s+", "", text).replace("−", "-")
    if is_number(text):
        number = Decimal(text.replace(",", "."))
        return format(number.normalize(), "f")
    return text
