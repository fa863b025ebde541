"""Tables as people save them. Events files, behaviour logs and CSV signals are all read here."""

import codecs
import csv
import io
import re
import unicodedata
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd

from rtlab.errors import UserError, did_you_mean, listing, require

MAX_TABLE_MB = 500
MISSING = ("", "n/a", "na", "nan", "none", "null", "#n/a", "-", "--", "–", "—", ".", "[]")
_BOMS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_NUMBER = re.compile(r"[-+−]?[\d.,]+(e[-+]?\d+)?", re.I)
_HEAD_LINES = 200


def decode(content: bytes) -> str:
    """Follow a byte-order mark; else try UTF-16 and UTF-8; else take Windows-1252, in which digits are the same."""
    encoding = next((name for bom, name in _BOMS.items() if content.startswith(bom)), None)
    if encoding is None and content[:200].count(0) > len(content[:200]) / 4:
        encoding = (
            "utf-16-le" if content[1:200:2].count(0) > content[0:200:2].count(0) else "utf-16-be"
        )
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        text = content.decode(encoding or "cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "").rstrip("\x1a\x00")


def column_key(name: object) -> str:
    """Column names are compared without regard to case, spaces, hyphens and underscores."""
    return re.sub(
        r"[\s_-]+", "_", unicodedata.normalize("NFKC", str(name)).strip().casefold()
    ).strip("_")


def _is_comment(row: list[str]) -> bool:
    """A lone `#` before other names heads a column of row numbers."""
    return (
        bool(row) and row[0].startswith(("#", "%", "sep=")) and not (row[0] == "#" and len(row) > 1)
    )


def _header_row(rows: list[list[str]]) -> int:
    """The first row about as full as the table's fullest: titles, comments and empty rows come before it."""
    filled = [0 if _is_comment(row) else sum(bool(cell.strip()) for cell in row) for row in rows]
    widths = Counter(count for count in filled if count)
    if not widths:
        return 0
    usual = max(widths, key=lambda width: (widths[width], width))
    first = next(i for i, count in enumerate(filled) if count >= usual - (usual > 2))
    # A title can be as wide as a narrow table; then the last row of words above the numbers is the header.
    while first + 2 < len(rows) and filled[first] < max(filled[first + 1 : first + 3]):
        below = next(i for i in range(first + 1, len(rows)) if filled[i])
        if any(_NUMBER.fullmatch(cell.strip()) for cell in rows[below]):
            break
        first = below
    # So can a line such as `subject,P01`; then it has a digit, and the row below has only names.
    has_digit = [any(re.search(r"\d", cell) for cell in row) for row in rows[first : first + 3]]
    if has_digit == [True, False, True] and not any(
        cell.strip().lower() in MISSING for cell in rows[first + 1] or [""]
    ):
        return first + (filled[first + 1] >= filled[first])
    return first


def _layout(lines: list[str]) -> tuple[str, int, list[list[str]]]:
    """The delimiter that gives most lines one width, the header's line, and the lines split."""

    def split(delimiter: str) -> list[list[str]]:
        return [
            next(csv.reader([line[:100_000]], delimiter=delimiter, skipinitialspace=True), [])
            for line in lines
        ]

    def evenness(delimiter: str) -> int:
        rows = split(delimiter)
        header = rows[_header_row(rows)]
        is_words = sum(bool(_NUMBER.fullmatch(cell.strip())) for cell in header) < len(header)
        return (
            sum(1 < len(row) <= len(header) + 1 for row in rows)
            if len(header) > 1 and is_words
            else 0
        )

    scores = {delimiter: evenness(delimiter) for delimiter in "\t;,|"}
    delimiter = max(scores, key=lambda key: scores[key])
    if not scores[delimiter] and evenness(" ") > max(2, sum(map(bool, lines)) / 2):
        delimiter = " "
    rows = split(delimiter)
    return delimiter, _header_row(rows), rows


def peek(path: Path) -> list[list[str]]:
    """The header and first rows of a text table, without reading the rest."""
    with path.open("rb") as file:
        lines = (
            decode(file.read(65536).replace(b"\0\0\0\0\0", b""))
            .replace("\0", "")
            .split("\n")[:_HEAD_LINES]
        )
    _, header, rows = _layout(lines)
    return rows[header:]


def _text_cells(path: Path) -> pd.DataFrame:
    text = decode(path.read_bytes())
    if "\0" in text:
        raise UserError(f"{path} is not a text table. Save it as CSV, TSV or xlsx.")
    delimiter, header, rows = _layout(text.split("\n", _HEAD_LINES)[:_HEAD_LINES])
    try:
        cells = pd.read_csv(
            io.StringIO(text.split("\n", header)[-1]),
            sep=delimiter,
            names=range(max(map(len, rows[header:])) + 1),
            index_col=False,
            dtype=str,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    except (pd.errors.ParserError, pd.errors.EmptyDataError) as error:
        raise UserError(
            f"{path} is not a regular table: {str(error).strip()}. Mend that line."
        ) from None
    return cells.set_axis(cells.index + header + 1)


def _sheet_cells(path: Path) -> pd.DataFrame:
    require("openpyxl", "formats", f"Reading {path.name}")
    try:
        sheets = pd.read_excel(
            path, sheet_name=None, header=None, dtype=str, na_filter=False, engine="openpyxl"
        )
    except Exception as error:
        raise UserError(
            f"{path} cannot be read as xlsx ({error}). Save it as xlsx or CSV."
        ) from None
    used = {name: sheet for name, sheet in sheets.items() if len(sheet)}
    if len(used) != 1:
        raise UserError(
            f"{path} has {len(used)} sheets with data ({listing(used)}). Save the right one on its own."
        )
    (cells,) = used.values()
    return cells.set_axis(cells.index + 1).iloc[
        _header_row(cells.head(_HEAD_LINES).to_numpy().tolist()) :
    ]


def read_table(path: Path) -> pd.DataFrame:
    """A table of trimmed text, "" where a value is missing, indexed by line number.

    Columns are named by `column_key`; `attrs` holds the `path` and the `labels` as the file spells them.
    """
    if not path.is_file():
        raise UserError(f"{path} is missing, or is a link to a file that was not downloaded.")
    if path.stat().st_size > MAX_TABLE_MB << 20:
        raise UserError(
            f"{path} is over {MAX_TABLE_MB} MB, the limit for a table. Convert it to EDF or FIF."
        )
    cells = _sheet_cells(path) if path.suffix.lower() in (".xlsx", ".xls") else _text_cells(path)
    cells = cells.fillna("").apply(lambda column: column.str.strip())
    cells = cells[(cells != "").any(axis=1)]
    if cells.empty:
        raise UserError(f"{path} is empty. It needs a header row.")
    header, body = cells.iloc[0], cells.iloc[1:]
    body = body[
        ~body.iloc[:, 0].str.match(r"#(?!N/A$|[A-Z/0]+[!?]$)")
        | (body.iloc[:, 1:] != "").any(axis=1)
    ]
    body = body[(body != header).any(axis=1)]  # a header repeats where two files were joined
    named = header[header != ""]
    spilled = (body.loc[:, body.columns > named.index[-1]] != "").any(axis=1)
    if spilled.any():
        raise UserError(
            f"{path}, line {spilled.idxmax()}: more values than the header has names. "
            "Quote values that hold the delimiter, such as decimal commas."
        )
    keys = [column_key(name) for name in named]
    if repeated := [key for key, count in Counter(keys).items() if count > 1]:
        raise UserError(
            f"{path} has more than one column named {listing(repeated)}. Rename or remove one."
        )
    table = body[named.index].set_axis(keys, axis=1)
    table = table.mask(
        table.apply(lambda column: column.str.lower().isin(MISSING)).astype(bool), ""
    )
    table.attrs = {"path": str(path), "labels": dict(zip(keys, named, strict=True))}
    return table


def find_column(table: pd.DataFrame, name: str, setting: str, where: str) -> str:
    known = [column for column in table.columns if not column.startswith("_")]
    if column_key(name) not in known:
        raise UserError(
            f"{setting}: {where} has no column {name!r}.{did_you_mean(column_key(name), known)} "
            f"Its columns: {listing(known, 30)}."
        )
    return column_key(name)


def numbers(cells: pd.Series, where: str) -> np.ndarray:
    """A text column as floats, NaN where it is empty. Decimal commas are read; what is unclear is refused."""
    try:
        return cells.where(cells != "", "nan").astype(float).to_numpy()
    except ValueError:
        text = (
            cells.str.normalize("NFKC")
            .str.replace("−", "-")
            .str.replace(r"^\[(.*)\]$|^'", r"\1", regex=True)
        )
    text = text.str.replace(r"(?<=\d)[\s'’\u00a0\u202f](?=\d{3}\b)", "", regex=True)  # noqa: RUF001
    commas = text[text.str.contains(",", regex=False)]
    could_be_thousands = commas.str.fullmatch(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?").all()
    if (
        len(commas)
        and could_be_thousands
        and text.str.contains(r"\.(?:\d{1,2}|\d{4,})$|,\d{3}\.|^-?0\.").any()
    ):
        text = text.str.replace(",", "")
    elif len(commas) and could_be_thousands:
        raise UserError(
            f"{where}, line {commas.index[0]}: {cells.name} is {commas.iloc[0]!r}, where the comma may mark decimals "
            "or thousands. Save the column with decimal points and no thousands separator."
        )
    elif len(commas):
        grouped = text.str.fullmatch(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?")
        text = text.mask(grouped, text.str.replace(".", "")).str.replace(",", ".")
    values = pd.to_numeric(text.where(text != ""), errors="coerce")
    wrong = cells[values.isna() & (text != "")]
    if len(wrong):
        raise UserError(
            f"{where}, line {wrong.index[0]}: {cells.name} is {wrong.iloc[0]!r}, which is not a number. "
            "Mend it, or leave it empty."
        )
    return values.to_numpy(float)
