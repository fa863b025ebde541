"""The text log that E-Prime writes as it runs: a frame of `name: value` lines for each procedure.

A frame is written when its procedure ends, so a block's frame follows those of its trials.
"""

import re
from dataclasses import dataclass, field

import pandas as pd

from rtlab.errors import UserError
from rtlab.io.tables.building import table_of_columns
from rtlab.io.tables.table import Table, column_key, refuse_oversized

_HEADER_START = "*** Header Start ***"
_FRAME_START = "*** LogFrame Start ***"
_ENDS = ("*** Header End ***", "*** LogFrame End ***")
_LEVEL = re.compile(r"Level: *([1-9]|10)")
_MOST_CELLS = 20_000_000


@dataclass(frozen=True)
class _Frame:
    line: int
    level: int  # 1 is the session, and 0 the header
    values: dict[str, str] = field(default_factory=dict)


def recognises(head: str) -> bool:
    """Whether a file that begins so is such a log."""
    return head.lstrip().startswith(_HEADER_START)


def read(text: str, origin: str, rt_column: str | None) -> Table:
    """A row for each frame that has `rt_column`; or, if none has, for each with no frame inside.

    A row also has the values of the frames around it. A name that several levels have stands for
    the innermost, and is there for each level as E-DataAid spells it: `Procedure[Block]`.
    """
    frames, level_names = _parse(text)
    _add_level_names(frames, level_names)
    names = list(dict.fromkeys(name for frame in frames for name in frame.values))
    rt_names = {name for name in names if column_key(name) == column_key(rt_column)}
    trials = [frame for frame in frames if frame.level and not rt_names.isdisjoint(frame.values)]
    trials = trials or _innermost(frames)
    if not trials or not names:
        raise UserError(f"{origin} is an E-Prime log with no trials. Give that of a whole run.")
    refuse_oversized(len(frames), len(names), _MOST_CELLS, origin)

    values_by_line = _with_outer_values(frames)
    lines = [frame.line for frame in trials]
    cells = pd.DataFrame([values_by_line[line] for line in lines], lines, names, dtype=str)
    return table_of_columns(cells.fillna(""), origin, names, names, [""] * len(names))


def _parse(text: str) -> tuple[list[_Frame], list[str]]:
    """The frames that were written to their end, and the names of the levels from 1."""
    frames = []
    level_names = []
    frame = None
    level = 1
    for number, line in enumerate(map(str.strip, text.split("\n")), start=1):
        name, colon, value = line.partition(":")
        if line == _HEADER_START:
            frame = _Frame(number, 0)
        elif line == _FRAME_START:
            frame = _Frame(number, level)
        elif frame is None:
            level = int(value) if _LEVEL.fullmatch(line) else level
        elif line in _ENDS:
            frames.append(frame)
            frame = None
        elif name == "LevelName":
            level_names.append(value.strip())
        elif colon and column_key(name):
            frame.values[name] = value.strip()
    return frames, level_names


def _add_level_names(frames: list[_Frame], level_names: list[str]) -> None:
    named_frames = [frame for frame in frames if 1 <= frame.level <= len(level_names)]
    levels_of_name: dict[str, set[int]] = {}
    for frame in named_frames:
        for name in frame.values:
            levels_of_name.setdefault(name, set()).add(frame.level)
    for frame in named_frames:
        for name, value in list(frame.values.items()):
            if len(levels_of_name[name]) > 1:
                frame.values[f"{name}[{level_names[frame.level - 1]}]"] = value


def _innermost(frames: list[_Frame]) -> list[_Frame]:
    levels_before = [0, *(frame.level for frame in frames)]
    pairs = zip(frames, levels_before, strict=False)
    return [frame for frame, level_before in pairs if frame.level >= max(level_before, 1)]


def _with_outer_values(frames: list[_Frame]) -> dict[int, dict[str, str]]:
    """Each frame's values over those of the header and the frames around it, by its line."""
    header = frames[0].values if frames[0].level == 0 else {}
    values_by_line: dict[int, dict[str, str]] = {}
    around: list[_Frame] = []
    for frame in reversed(frames):
        around = [outer for outer in around if outer.level < frame.level]
        outer_values = values_by_line[around[-1].line] if around else header
        values_by_line[frame.line] = outer_values | frame.values
        if frame.level:
            around.append(frame)
    return values_by_line
