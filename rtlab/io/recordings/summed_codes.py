"""Which steps of a trigger channel are the sum of a held code and a new one.

The steps 1, 3, 2 may be three codes, or a 2 that begins while a 1 is held. One trial cannot tell,
so each pair of codes is judged by all its occurrences.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

REST = 0  # the code of a port on which nothing is sent


@dataclass(frozen=True, slots=True)
class Step:
    """A run of samples with one code."""

    start: int
    length: int
    code: int
    is_latched: bool


_Triple = tuple[Step, Step, Step]  # the held code, what may be a sum, and the step after it


def added_codes(steps: Sequence[Step]) -> dict[tuple[int, int], int]:
    """The code that was added, for each (held code, following code) that is a sum."""
    rest = Step(0, 0, REST, is_latched=False)
    lone_codes = set()  # those that occur between two rests, and so are no sum
    rises: dict[tuple[int, int], list[_Triple]] = defaultdict(list)
    for before, step, after in zip([rest, *steps[:-1]], steps, [*steps[1:], rest], strict=True):
        if before.code == REST and after.code == REST:
            lone_codes.add(step.code)
        elif REST < before.code < step.code and not step.is_latched:
            rises[before.code, step.code].append((before, step, after))

    known_codes = lone_codes | _added_to_several(rises)
    added = {}
    for (held, total), triples in rises.items():
        for part in _possible_parts(held, total, triples, known_codes):
            is_only_part_known = part in known_codes and total not in lone_codes
            if _is_sum(part, triples, is_only_part_known):
                added[held, total] = part
                break
    return added


def _added_to_several(rises: dict[tuple[int, int], list[_Triple]]) -> set[int]:
    """The amounts that come and go on top of more than one held code."""
    held_by_amount = defaultdict(set)
    for (held, total), triples in rises.items():
        if any(after.code == held for _, _, after in triples):
            held_by_amount[total - held].add(held)
    return {amount for amount, held_codes in held_by_amount.items() if len(held_codes) > 1}


def _possible_parts(held: int, total: int, triples: list[_Triple], known: set[int]) -> list[int]:
    """What gives `total` if it is added to `held`, or joined bit by bit; known codes first."""
    seen = known | {after.code for _, _, after in triples}
    difference = total - held
    if difference in seen or total & held != held:
        return [difference]
    sharing_bits = [code for code in seen if code | held == total and code != total]
    return [*sorted(sharing_bits), difference]


def _is_sum(part: int, triples: list[_Triple], is_only_part_known: bool) -> bool:
    held, total = triples[0][0].code, triples[0][1].code
    has_own_bits = held & part == 0
    held_returns = any(after.code == held for _, _, after in triples)
    handovers = [triple for triple in triples if triple[2].code == part]
    if held_returns and part != held:
        return has_own_bits or is_only_part_known or bool(handovers)
    if handovers and part != held:
        return _lengths_show_overlap(handovers)
    return is_only_part_known and held | part == total and has_own_bits


def _lengths_show_overlap(handovers: list[_Triple]) -> bool:
    """A pulse has a fixed width. So with its overlap, its length varies far less than without."""
    first, both, second = np.array([[step.length for step in triple] for triple in handovers]).T
    if not (first.std() or both.std() or second.std()):
        return handovers[0][0].code & handovers[0][2].code == 0  # nothing to go by but the bits
    first_is_pulse = (first + both).std() < first.std() / 2
    second_is_pulse = (both + second).std() < second.std() / 2
    return bool(first_is_pulse or second_is_pulse)
