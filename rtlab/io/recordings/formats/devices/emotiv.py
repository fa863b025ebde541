"""EmotivPRO and TestBench: a line of facts, and a header or, in that line, the labels. In µV."""

import re
from pathlib import Path

from rtlab.io.recordings.formats.devices.contract import (
    SignalTable,
    first_lines,
    read_rows,
    split_cells,
    stated_number,
)

# Band powers, contact quality and the like, of which there may be hundreds of columns.
_DERIVED = re.compile(r"(POW|PM|CQ|EQ|MOT|MC|FE)[._]")


def wrote(path: Path, lines: list[str]) -> bool:
    """Whether the first line has its facts, and raw EEG was exported."""
    has_facts = re.match(r'"?title:.*sampling', lines[0], re.I) is not None
    return has_facts and "counter" in " ".join(lines[:2]).lower()


def load(path: Path) -> SignalTable:
    """Read a file for which `wrote` holds."""
    facts, *below = first_lines(path)
    listed = re.search(r"labels:([^,]*)", facts)
    if listed:
        # These versions split the time over several columns. Their counter shows the losses.
        labels = ["" if "TIME" in label else label for label in listed[1].split()]
    else:
        labels = split_cells(below[0])
    labels = ["" if _DERIVED.match(label) else label for label in labels]
    labels = [re.sub(r"^EEG\.(?=Marker)", "", label) for label in labels]
    rate_hz = stated_number(r"sampling(?: rate)?: *(?:eeg_)?", facts)
    return SignalTable(read_rows(path, labels), rate_hz, "uV")
