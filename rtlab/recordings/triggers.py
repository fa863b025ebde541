"""Events from the steps of a trigger channel."""

import numpy as np

_MOST_OVERLAPPING_STEPS = 4


def trigger_events(levels: np.ndarray, mask: int | None = None) -> list[tuple[int, int]]:
    """The (sample, code) of each code that begins.

    A code that arrives while another is held counts once, whether it replaces the held code (4, 1, 4) or adds its
    bits to it (4, 5, 4). A one-sample step of a port that is settling, and bits that are always high, are no events.
    """
    values = np.rint(np.nan_to_num(levels)).astype(np.int64)
    values = values if mask is None else values & mask
    starts = np.r_[0, np.flatnonzero(np.diff(values)) + 1]
    lengths = np.diff(np.r_[starts, len(values)])
    codes = values[starts]
    always = np.bitwise_and.reduce(codes)
    if lengths[codes == always].sum() > len(values) / 2:
        codes = codes & ~always
    # A port that is latched keeps each code until the next, so that every step is an event.
    stretch = np.cumsum(codes == 0)
    latched = (np.bincount(stretch)[stretch] > _MOST_OVERLAPPING_STEPS + 1) | (
        lengths[codes == 0].sum() <= len(values) / 10
    )
    padded = [0, *codes.tolist(), 0]
    alone = {
        code
        for before, code, after in zip(padded, padded[1:], padded[2:], strict=False)
        if not before | after
    }

    events: list[tuple[int, int]] = []
    held: set[int] = {padded[1]}
    for step in range(1, len(codes)):
        before, code, after = padded[step : step + 3]
        if code == 0 or latched[step]:
            held = set()
        if code == 0 or code in held:
            continue
        if (
            before
            and lengths[step] == 1 < lengths[step - 1]
            and code & before == code
            and after == 0
        ):
            continue  # the port's bits fall one after another
        added = code & ~before
        overlaps = not latched[step] and before and code & before == before
        if (
            overlaps
            and lengths[step - 1] == 1 < lengths[step]
            and events
            and events[-1][0] == starts[step - 1]
        ):
            events[-1] = (events[-1][0], code)  # the port's bits rise one after another
        elif overlaps and (after in (before, added) or (added in alone and code not in alone)):
            events.append((int(starts[step]), added))
            held.add(added)
        else:
            events.append((int(starts[step]), code))
        held.add(code)
    return events
