"""Text to numbers, whichever way a locale writes them. What is unclear is refused."""

import numpy as np
import pandas as pd

from rtlab.errors import UserError

# A list of one number as PsychoPy writes it, `[0.4]`; or the apostrophe that marks text in Excel.
_WRAPPING = r"^\[(.*)\]$|^'"
_SPACE_BETWEEN_THOUSANDS = r"(?<=\d)[\s'’\u00a0\u202f](?=\d{3}\b)"  # 1 250 or 1'250
_COMMAS_BETWEEN_THOUSANDS = r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"  # 1,250 or 1,250.5
_POINTS_BETWEEN_THOUSANDS = r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"  # 1.250 or 1.250,5
# A point that cannot stand between thousands: 1.25, 1.2500, 1,250.000 or 0.250.
_DECIMAL_POINT = r"\.(?:\d{1,2}|\d{4,})$|,\d{3}\.|^-?0\."


def parse_numbers(cells: pd.Series, origin: str) -> np.ndarray:
    """A column of text as floats, NaN where it is empty. Decimal commas are read.

    An error names `origin`, the line (the cell's index) and the column (the series' name).
    """
    try:
        return cells.where(cells != "", "nan").astype(float).to_numpy()
    except ValueError:
        return _parse_local_numbers(cells, origin)


def _parse_local_numbers(cells: pd.Series, origin: str) -> np.ndarray:
    text = cells.str.normalize("NFKC")
    text = text.str.replace("−", "-")
    text = text.str.replace(_WRAPPING, r"\1", regex=True)
    text = text.str.replace(_SPACE_BETWEEN_THOUSANDS, "", regex=True)
    text = _without_commas(text, origin)

    is_filled = text != ""
    values = pd.to_numeric(text.where(is_filled), errors="coerce")
    unreadable = cells[values.isna() & is_filled]
    if len(unreadable):
        raise UserError(
            f"{origin}, {_place(unreadable)}: {cells.name} is {unreadable.iloc[0]!r}, "
            "which is not a number. Mend it, or leave it empty."
        )
    return values.to_numpy(float)


def _place(cells: pd.Series) -> str:
    """Where the first cell is: on a line, or as the index names it in a file without lines."""
    return f"{cells.index.name or 'line'} {cells.index[0]}"


def _without_commas(text: pd.Series, origin: str) -> pd.Series:
    """Decide from the whole column whether its commas mark decimals or thousands."""
    with_commas = text[text.str.contains(",", regex=False)]
    if with_commas.empty:
        return text

    could_mark_thousands = with_commas.str.fullmatch(_COMMAS_BETWEEN_THOUSANDS).all()
    if not could_mark_thousands:
        is_grouped = text.str.fullmatch(_POINTS_BETWEEN_THOUSANDS)
        ungrouped = text.mask(is_grouped, text.str.replace(".", ""))
        return ungrouped.str.replace(",", ".")
    if text.str.contains(_DECIMAL_POINT).any():
        return text.str.replace(",", "")
    raise UserError(
        f"{origin}, {_place(with_commas)}: {text.name} is {with_commas.iloc[0]!r}, "
        "where the comma may mark decimals or thousands. "
        "Save the column with decimal points and no thousands separator."
    )
