"""Events from the steps of a trigger channel, also where two codes overlap and are summed."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

_SETTLING_SAMPLES = 1  # a port's bits do not all change within the same sample

# A port that is latched keeps each code until the next, so that every step is an event.
# It shows by more steps in a row than overlapping codes explain, or by hardly ever resting.
_MOST_OVERLAPPING_STEPS = 4
_SAMPLES_PER_REST_IF_LATCHED = 10  # it rests in at most one sample of so many

_LEAST_SHARE_OF_PRESSES = 0.8  # among the falls of bits that rest high, if these are buttons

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


def trigger_events(levels: np.ndarray, mask: int | None = None) -> list[tuple[int, int]]:
    """The (sample, code) of each code that begins in (samples,) levels, read in `mask`'s bits.

    A code that arrives while another is held counts once, whether it replaces the held code
    (4, 1, 4) or is added to it (4, 5, 4). A button whose bit rests high gives that bit's value
    when it is pressed. A one-sample step of a port that is settling, and bits that are always
    high, are no events. Nor is the code of the first sample.
    """
    steps = _find_steps(levels, mask)
    codes = [step.code for step in steps]
    added = added_codes(steps)
    next_codes = [*codes[1:], REST]

    events: list[tuple[int, int]] = []
    held = {codes[0]}
    for previous, step, next_code in zip(steps[:-1], steps[1:], next_codes[1:], strict=True):
        if step.code == REST or step.is_latched:
            held = set()
        if step.code == REST or step.code in held or _is_falling(previous, step, next_code):
            continue

        previous_is_event = bool(events) and events[-1][0] == previous.start
        if previous_is_event and _is_rising(previous, step):
            events[-1] = (previous.start, step.code)
        else:
            new_code = step.code
            if not step.is_latched:
                new_code = added.get((previous.code, step.code), step.code)
            events.append((step.start, new_code))
            held.add(new_code)
        held.add(step.code)
    return events


def _find_steps(levels: np.ndarray, mask: int | None) -> list[Step]:
    values = np.rint(np.nan_to_num(levels)).astype(np.int64)
    if mask is not None:
        values &= mask
    changes = np.flatnonzero(np.diff(values)) + 1
    starts = np.insert(changes, 0, 0)
    lengths = np.diff(starts, append=len(values))
    codes = values[starts]
    codes = _without_stuck_bits(codes ^ _active_low_bits(codes, lengths), lengths)
    is_latched = _is_latched(codes, lengths)
    return list(map(Step, starts.tolist(), lengths.tolist(), codes.tolist(), is_latched.tolist()))


def _active_low_bits(codes: np.ndarray, lengths: np.ndarray) -> int:
    """The bits of buttons: high at first and most of the time, they fall one at a time.

    Where a code replaces another, several bits fall, or one rises as another falls.
    """
    resting_bits = 0
    first_code = int(codes[0])
    for position in range(first_code.bit_length()):
        bit = 1 << position
        is_high = (codes & bit) != 0
        if is_high[0] and not is_high.all() and lengths[is_high].sum() > lengths.sum() / 2:
            resting_bits |= bit

    fallen = codes[:-1] & ~codes[1:] & resting_bits
    risen = ~codes[:-1] & codes[1:]
    is_one_bit = (fallen & (fallen - 1)) == 0
    is_press = (is_one_bit & (risen == 0))[fallen != 0]
    comes_back = (risen & resting_bits).any()
    if comes_back and is_press.mean() >= _LEAST_SHARE_OF_PRESSES:
        return resting_bits
    return 0


def _without_stuck_bits(codes: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """Clear the bits that are always high, if the port mostly rests at just those."""
    always_high = np.bitwise_and.reduce(codes)
    resting_samples = lengths[codes == always_high].sum()
    if resting_samples > lengths.sum() / 2:
        return codes & ~always_high
    return codes


def _is_latched(codes: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """For each step, whether the port keeps its codes there."""
    is_rest = codes == REST
    hardly_rests = lengths[is_rest].sum() <= lengths.sum() / _SAMPLES_PER_REST_IF_LATCHED
    stretch = np.cumsum(is_rest)  # a stretch is a rest and the steps up to the next rest
    steps_after_rest = np.bincount(stretch)[stretch] - 1
    return (steps_after_rest > _MOST_OVERLAPPING_STEPS) | hardly_rests


def _is_falling(previous: Step, step: Step, next_code: int) -> bool:
    """Whether the step is only the port's bits falling one after another."""
    is_brief = step.length == _SETTLING_SAMPLES and previous.length > _SETTLING_SAMPLES
    return is_brief and _has_bits_of(previous.code, step.code) and next_code == REST


def _is_rising(previous: Step, step: Step) -> bool:
    """Whether the previous step was only the port's bits rising one after another."""
    was_brief = previous.length == _SETTLING_SAMPLES and step.length > _SETTLING_SAMPLES
    return was_brief and _may_overlap(previous, step)


def _may_overlap(previous: Step, step: Step) -> bool:
    """Whether the previous code may still be held during the step."""
    if step.is_latched or previous.code == REST:
        return False
    return _has_bits_of(step.code, previous.code)


def _has_bits_of(code: int, part: int) -> bool:
    return (code & part) == part
