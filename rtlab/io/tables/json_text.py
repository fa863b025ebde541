"""JSON as experiments save it: one document, or several in a row."""

import json
import re
from pathlib import Path

from rtlab.errors import UserError
from rtlab.io.tables.decoding import decode

_EXTENSIONS = (".json", ".jsonl", ".ndjson")
_SNIFFED_BYTES = 400
_START_OF_RECORD = re.compile(r'[\s\[]*\{\s*"[^"\n]*"\s*:')
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str, strict=False)
_BETWEEN_DOCUMENTS = re.compile(r"[\s,]*")


def holds_json(path: Path) -> bool:
    """By its extension or by how it begins, since JATOS exports JSON as .txt."""
    if path.suffix.lower() in _EXTENSIONS:
        return True
    with path.open("rb") as file:
        return _START_OF_RECORD.match(decode(file.read(_SNIFFED_BYTES))) is not None


def load_json(path: Path) -> object:
    """The document; or, of several, one list of all their records. Numbers stay as written."""
    documents = _documents(decode(path.read_bytes()), path)
    if not documents:
        raise UserError(f"{path} is empty.")
    if len(documents) == 1:
        return documents[0]

    records: list[object] = []
    for document in documents:
        records += document if isinstance(document, list) else [document]
    return records


def _documents(text: str, path: Path) -> list[object]:
    documents = []
    position = _next_document(text, 0)
    while position < len(text):
        try:
            document, end = _DECODER.raw_decode(text, position)
            document = _unpacked(document)
        except json.JSONDecodeError as error:
            raise UserError(
                f"{path}, line {error.lineno}, character {error.colno}: this is not JSON "
                f"({error.msg}). Mend it there; the file may be cut short."
            ) from None
        except RecursionError:
            raise UserError(f"{path} is nested too deeply for a log. Save it as CSV.") from None
        documents.append(document)
        position = _next_document(text, end)
    return documents


def _unpacked(value: object, is_in_record: bool = False) -> object:
    """The value with each text that holds JSON records parsed, as web servers store a session.

    Within a list's records only a list of records is parsed, so that a trial's answer stays text.
    """
    if isinstance(value, dict):
        return {name: _unpacked(field, is_in_record) for name, field in value.items()}
    if isinstance(value, list):
        is_table = len(value) > 1
        return [_unpacked(item, is_table and isinstance(item, dict)) for item in value]
    if not isinstance(value, str) or not _START_OF_RECORD.match(value):
        return value
    try:
        parsed = _DECODER.decode(value)
    except json.JSONDecodeError:
        return value
    return value if is_in_record and isinstance(parsed, dict) else _unpacked(parsed)


def _next_document(text: str, position: int) -> int:
    gap = _BETWEEN_DOCUMENTS.match(text, position)
    return gap.end() if gap else position
