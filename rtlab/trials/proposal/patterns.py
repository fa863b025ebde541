"""What to type so that just the markers of a reading are found."""

import re
from collections.abc import Sequence
from itertools import takewhile

import numpy as np

from rtlab.io.recordings.recording import Events
from rtlab.io.recordings.subjects import natural_key
from rtlab.trials.markers import find_marker

_LONGEST_PLAIN_LIST = 16
_LONGEST_LIST = 256  # the codes of a parallel port
# A command cannot hold these as they are, so a wildcard stands for them.
_UNTYPABLE = re.compile(r'[\x00-\x1f\x7f-\x9f"]|\$(?=\{)')


def marker_patterns(
    names: Sequence[str], column: str, recordings: Sequence[Events]
) -> list[str] | None:
    """The shortest patterns that find these events and no other, or None if none do."""
    listed = [_UNTYPABLE.sub("*", name) for name in sorted(names, key=natural_key)]
    spellings = [listed] if len(listed) <= _LONGEST_LIST else []
    if len(listed) > _LONGEST_PLAIN_LIST:
        spellings.insert(0, ["*".join(shared_ends(listed))])
    for spelling in spellings:
        for patterns in (spelling, [f"{column}:{pattern}" for pattern in spelling]):
            if all(_finds_just(names, column, patterns, events) for events in recordings):
                return patterns
    return None


def shared_ends(names: Sequence[str]) -> tuple[str, str]:
    """The text that all names begin with, and the text that all end with after it."""
    start = _shared_start(names)
    end = _shared_start([name.removeprefix(start)[::-1] for name in names])[::-1]
    return start, end


def _shared_start(names: Sequence[str]) -> str:
    shared = takewhile(lambda letters: len(set(letters)) == 1, zip(*names, strict=False))
    return "".join(letters[0] for letters in shared)


def _finds_just(names: Sequence[str], column: str, patterns: list[str], events: Events) -> bool:
    if column not in events.table:
        return True
    is_found = np.any([find_marker(events.table, pattern) for pattern in patterns], axis=0)
    return bool((is_found == events.table[column].isin(names).to_numpy()).all())
