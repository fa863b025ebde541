"""Events from the steps of a trigger channel."""

from dataclasses import dataclass

import numpy as np

_REST = 0  # the code of a port on which nothing is sent
_SETTLING_SAMPLES = 1  # a port's bits do not all change within the same sample

# A port that is latched keeps each code until the next, so that every step is an event.
# It shows by more steps in a row than overlapping codes explain, or by hardly ever resting.
_MOST_OVERLAPPING_STEPS = 4
_SAMPLES_PER_REST_IF_LATCHED = 10  # it rests in at most one sample of so many


@dataclass(frozen=True, slots=True)
class _Step:
    """A run of samples with one code."""

    start: int
    length: int
    code: int
    is_latched: bool


def trigger_events(levels: np.ndarray, mask: int | None = None) -> list[tuple[int, int]]:
    """The (sample, code) of each code that begins in (samples,) levels, read in `mask`'s bits.

    A code that arrives while another is held counts once, whether it replaces the held code
    (4, 1, 4) or adds its bits to it (4, 5, 4). A one-sample step of a port that is settling, and
    bits that are always high, are no events. Nor is the code of the first sample.
    """
    steps = _find_steps(levels, mask)
    codes = [step.code for step in steps]
    lone_codes = _codes_between_rests(codes)
    next_codes = [*codes[1:], _REST]

    events: list[tuple[int, int]] = []
    held = {codes[0]}
    for previous, step, next_code in zip(steps[:-1], steps[1:], next_codes[1:], strict=True):
        if step.code == _REST or step.is_latched:
            held = set()
        if step.code == _REST or step.code in held or _is_falling(previous, step, next_code):
            continue

        previous_is_event = bool(events) and events[-1][0] == previous.start
        if previous_is_event and _is_rising(previous, step):
            events[-1] = (previous.start, step.code)
        else:
            new_code = _code_that_begins(previous, step, next_code, lone_codes)
            events.append((step.start, new_code))
            held.add(new_code)
        held.add(step.code)
    return events


def _find_steps(levels: np.ndarray, mask: int | None) -> list[_Step]:
    values = np.rint(np.nan_to_num(levels)).astype(np.int64)
    if mask is not None:
        values &= mask
    changes = np.flatnonzero(np.diff(values)) + 1
    starts = np.insert(changes, 0, 0)
    lengths = np.diff(starts, append=len(values))
    codes = _without_stuck_bits(values[starts], lengths)
    is_latched = _is_latched(codes, lengths)
    return list(map(_Step, starts.tolist(), lengths.tolist(), codes.tolist(), is_latched.tolist()))


def _without_stuck_bits(codes: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """Clear the bits that are always high, if the port mostly rests at just those."""
    always_high = np.bitwise_and.reduce(codes)
    resting_samples = lengths[codes == always_high].sum()
    if resting_samples > lengths.sum() / 2:
        return codes & ~always_high
    return codes


def _is_latched(codes: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """For each step, whether the port keeps its codes there."""
    is_rest = codes == _REST
    hardly_rests = lengths[is_rest].sum() <= lengths.sum() / _SAMPLES_PER_REST_IF_LATCHED
    stretch = np.cumsum(is_rest)  # a stretch is a rest and the steps up to the next rest
    steps_after_rest = np.bincount(stretch)[stretch] - 1
    return (steps_after_rest > _MOST_OVERLAPPING_STEPS) | hardly_rests


def _codes_between_rests(codes: list[int]) -> set[int]:
    """The codes that somewhere occur on their own, and so are no sum of two."""
    previous_codes = [_REST, *codes[:-1]]
    next_codes = [*codes[1:], _REST]
    return {
        code
        for previous, code, following in zip(previous_codes, codes, next_codes, strict=True)
        if previous == _REST and following == _REST
    }


def _is_falling(previous: _Step, step: _Step, next_code: int) -> bool:
    """Whether the step is only the port's bits falling one after another."""
    is_brief = step.length == _SETTLING_SAMPLES and previous.length > _SETTLING_SAMPLES
    return is_brief and _has_bits_of(previous.code, step.code) and next_code == _REST


def _is_rising(previous: _Step, step: _Step) -> bool:
    """Whether the previous step was only the port's bits rising one after another."""
    was_brief = previous.length == _SETTLING_SAMPLES and step.length > _SETTLING_SAMPLES
    return was_brief and _may_overlap(previous, step)


def _code_that_begins(previous: _Step, step: _Step, next_code: int, lone_codes: set[int]) -> int:
    """The bits that the step adds, if it is the sum of two codes; else its whole code."""
    if not _may_overlap(previous, step):
        return step.code
    added_bits = step.code & ~previous.code
    one_part_remains = next_code in (previous.code, added_bits)
    only_the_part_is_known = added_bits in lone_codes and step.code not in lone_codes
    if one_part_remains or only_the_part_is_known:
        return added_bits
    return step.code


def _may_overlap(previous: _Step, step: _Step) -> bool:
    """Whether the previous code may still be held during the step."""
    if step.is_latched or previous.code == _REST:
        return False
    return _has_bits_of(step.code, previous.code)


def _has_bits_of(code: int, part: int) -> bool:
    return (code & part) == part
