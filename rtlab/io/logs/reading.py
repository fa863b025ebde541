"""Open a behaviour log, whichever program wrote it."""

from pathlib import Path

from rtlab.io.logs.programs import edataaid, eprime_text, jspsych, presentation, psychopy
from rtlab.io.tables.decoding import decode
from rtlab.io.tables.reading import check_file, read_table
from rtlab.io.tables.table import Table

_HEAD_BYTES = 65_536

# Programs whose file is no plain table. Each has `recognises(head)` and `read`.
_OWN_LAYOUTS = (eprime_text, edataaid, presentation)
# What is known of a program's table. Each leaves that of another program as it is.
_ADAPTERS = (edataaid.adapt, presentation.adapt, psychopy.adapt, jspsych.adapt)


def read_log(path: Path, rt_column: str | None = None) -> Table:
    """The log as a table. Where a file holds several, it is the one that has `rt_column`."""
    log = _read_layout(path, rt_column)
    for adapt in _ADAPTERS:
        log = adapt(log, rt_column)
    return log


def _read_layout(path: Path, rt_column: str | None) -> Table:
    check_file(path)
    with path.open("rb") as file:
        head = decode(file.read(_HEAD_BYTES))
    for program in _OWN_LAYOUTS:
        if program.recognises(head):
            log: Table = program.read(decode(path.read_bytes()), str(path), rt_column)
            return log
    return read_table(path, rt_column)
