"""Match two lists of times that tell of the same events on two clocks.

The clocks differ by an offset and a drift, and either list may lack events. A few likely pairs are
each grown into a straight line through all the pairs that it meets, and the best line wins.
What lies before and after it is matched anew, since a pause moves the offset.
"""

from dataclasses import dataclass

import numpy as np

FEWEST_PAIRS = 8  # fewer could lie on a line by chance
_LEAST_TOLERANCE_S = 0.1  # a marker may come a few frames late
_TOLERANCE_IN_SPREADS = 6
_TOLERANCE_IN_INTERVALS = 1 / 3  # at most, or a neighbour would match too
_LEAST_SPREAD_S = 0.01  # below a sample or a frame, no fit is better than another
_RIVAL_SPREAD_RATIO = 2
_MEDIAN_TO_SD = 1.4826  # of the absolute values of a normal variable
_SEED_REACH = 6  # events on each side of a likely pair
_SEED_PLACES = 3  # at even steps, and as many at the longest intervals
_SEEDS_A_PLACE = 3
_MOST_STRETCHES = 40


@dataclass(frozen=True)
class Alignment:
    """Pair k is the marker `markers[k]` and the logged time `rows[k]`. Both rise."""

    markers: np.ndarray
    rows: np.ndarray
    spread_s: float  # the pairs' standard deviation about their line, from the median
    rate: float  # the markers' seconds for each of the log's

    def __len__(self) -> int:
        return len(self.rows)


def tolerance_s(spread_s: float, interval_s: float) -> float:
    """How far from its line a pair may lie, among events that are usually `interval_s` apart."""
    wanted_s = max(_LEAST_TOLERANCE_S, _TOLERANCE_IN_SPREADS * spread_s)
    return min(wanted_s, _TOLERANCE_IN_INTERVALS * interval_s)


def nearest(times_s: np.ndarray, moments_s: np.ndarray) -> np.ndarray:
    """For each moment, the position of the nearest of the sorted times."""
    after = np.searchsorted(times_s, moments_s).clip(max=len(times_s) - 1)
    before = (after - 1).clip(min=0)
    is_before_nearer = moments_s - times_s[before] < times_s[after] - moments_s
    return np.where(is_before_nearer, before, after)


def align(markers_s: np.ndarray, logged_s: np.ndarray) -> Alignment | None:
    """The pairs of two rising lists of seconds; None if no line fits, or two fit equally."""
    lines: list[Alignment] = []
    unmatched = [(range(len(markers_s)), range(len(logged_s)))]
    while unmatched and len(lines) < _MOST_STRETCHES:
        markers, rows = unmatched.pop()
        line = _best_line(markers_s[markers], logged_s[rows])
        if line is None or (lines and not _is_as_precise(line, lines[0])):
            continue
        line = Alignment(
            line.markers + markers.start, line.rows + rows.start, line.spread_s, line.rate
        )
        lines.append(line)
        unmatched += [
            (range(markers.start, line.markers[0]), range(rows.start, line.rows[0])),
            (range(line.markers[-1] + 1, markers.stop), range(line.rows[-1] + 1, rows.stop)),
        ]
    if not lines:
        return None
    return Alignment(
        markers=np.sort(np.concatenate([line.markers for line in lines])),
        rows=np.sort(np.concatenate([line.rows for line in lines])),
        spread_s=lines[0].spread_s,
        rate=lines[0].rate,
    )


def _best_line(markers_s: np.ndarray, logged_s: np.ndarray) -> Alignment | None:
    """Of the most precise lines, the one with most pairs, unless a conflicting one has as many."""
    if min(len(markers_s), len(logged_s)) < FEWEST_PAIRS:
        return None
    interval_s = float(np.median(np.diff(markers_s)))
    lines: list[Alignment] = []
    for marker, row in _seeds(markers_s, logged_s, interval_s):
        if any(marker in line.markers[line.rows == row] for line in lines):
            continue
        line = _grow(markers_s - markers_s[marker], logged_s - logged_s[row], row, interval_s)
        if line is not None:
            lines.append(line)
    if not lines:
        return None

    strongest = max(lines, key=lambda line: _evidence(line, interval_s))
    precise_lines = [line for line in lines if _is_as_precise(line, strongest)]
    best = max(precise_lines, key=len)
    if any(len(line) == len(best) and _contradict(line, best) for line in precise_lines):
        return None
    return best


def _seeds(markers_s: np.ndarray, logged_s: np.ndarray, interval_s: float) -> list[tuple[int, int]]:
    """Likely pairs: for a few rows, the markers around which the rows' neighbours fit best."""
    at_even_steps = np.linspace(0, len(logged_s), _SEED_PLACES + 2).astype(int)[1:-1]
    at_long_intervals = np.argsort(np.diff(logged_s))[-_SEED_PLACES:]
    seeds = []
    for row in [*at_even_steps, *at_long_intervals]:
        around_s = logged_s[_around(row, _SEED_REACH)] - logged_s[row]
        expected_s = markers_s[:, None] + around_s
        misses_s = np.abs(markers_s[nearest(markers_s, expected_s)] - expected_s)
        misses_s = misses_s.clip(2 * _LEAST_SPREAD_S, _TOLERANCE_IN_INTERVALS * interval_s)
        misfit = (misses_s.mean(axis=1) / _LEAST_SPREAD_S).round()
        shift = np.abs(np.arange(len(markers_s)) - row)
        best_markers = np.lexsort((shift, misfit))[:_SEEDS_A_PLACE]
        seeds += [(int(marker), int(row)) for marker in best_markers]
    return seeds


def _grow(
    markers_s: np.ndarray, logged_s: np.ndarray, row: int, interval_s: float
) -> Alignment | None:
    """Fit a line to the pairs near `row`, then to twice as many, and so on. Both are 0 at it."""
    rate, offset_s = 1.0, 0.0
    reach = _SEED_REACH
    spread_s = None
    while True:
        rows = np.arange(len(logged_s))[_around(row, reach)]
        expected_s = offset_s + rate * logged_s[rows]
        markers = nearest(markers_s, expected_s)
        misses_s = np.abs(markers_s[markers] - expected_s)
        if spread_s is None:
            spread_s = _spread_s(misses_s)
        is_mutual = rows[nearest(expected_s, markers_s[markers])] == rows
        is_pair = is_mutual & (misses_s <= tolerance_s(spread_s, interval_s))
        markers, rows = markers[is_pair], rows[is_pair]
        if len(rows) < FEWEST_PAIRS / 2:
            return None
        rate, offset_s = np.polyfit(logged_s[rows], markers_s[markers], 1)
        spread_s = _spread_s(markers_s[markers] - offset_s - rate * logged_s[rows])
        if reach >= 2 * len(logged_s):
            break
        reach *= 2

    line = _longest_run(Alignment(markers, rows, spread_s, float(rate)))
    return line if len(line) >= FEWEST_PAIRS else None


def _longest_run(line: Alignment) -> Alignment:
    """Without the pairs beyond a pause, which meet the line only here and there, by chance."""
    n_skipped = np.minimum(np.diff(line.markers), np.diff(line.rows)) - 1
    gains = np.concatenate([[0], np.cumsum(1 - n_skipped)])
    last = int(np.argmax(gains - np.minimum.accumulate(gains)))
    first = int(np.argmin(gains[: last + 1]))
    run = slice(first, last + 1)
    return Alignment(line.markers[run], line.rows[run], line.spread_s, line.rate)


def _around(row: int, reach: int) -> slice:
    return slice(max(row - reach, 0), row + reach + 1)


def _spread_s(misses_s: np.ndarray) -> float:
    return _MEDIAN_TO_SD * float(np.median(np.abs(misses_s)))


def _evidence(line: Alignment, interval_s: float) -> float:
    """The log of how unlikely it is that so many times come so close by chance."""
    return len(line) * float(np.log(interval_s / max(line.spread_s, _LEAST_SPREAD_S)))


def _is_as_precise(line: Alignment, other: Alignment) -> bool:
    return line.spread_s <= _RIVAL_SPREAD_RATIO * max(other.spread_s, _LEAST_SPREAD_S)


def _contradict(line: Alignment, other: Alignment) -> bool:
    """Whether two lines cannot both hold: together, their rows would not rise with the markers."""
    pairs = np.concatenate([[line.markers, line.rows], [other.markers, other.rows]], axis=1)
    return bool((np.diff(np.unique(pairs, axis=1)) <= 0).any())
