"""Why a set of trials cannot be trained on as it stands."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from rtlab.config.data import Data
from rtlab.errors import counted, listing
from rtlab.trials.dropping import Reason, reasons_in_words
from rtlab.trials.metadata import values_in_words
from rtlab.trials.trials import Trials

_MOST_LOST_TO_DEFAULT_LIMITS = 0.2
_SPANNED_QUANTILES = (0.01, 0.99)  # of the RTs, by the limits that are proposed

# A typical channel's peak to peak in a window is 20 to 200 µV. These leave room for the quietest
# and the noisiest EEG, and for none that is off by a factor of 1000.
_LEAST_PTP_UV = 0.3
_LARGEST_PTP_UV = 15_000
_MOST_TIMES_THE_OTHERS = 100  # units lie a factor of 1000 apart, and people about 10
_LISTED_RECORDINGS = 5


def validation_error(trials: Trials) -> str | None:
    """A message that says what is in the way and what to set, or None if nothing is."""
    data = trials.data
    needs_rts = trials.outcome_rule.needs_rts
    advice = trials.source.missing_rt_advice(trials.survey)
    if needs_rts and advice:
        return (
            f"There are no RTs: {advice}\n"
            "Where a column names the lapses, use task=lapse task.lapse_if=COLUMN=VALUE."
        )
    passing = trials.table[trials.table["dropped"] != Reason.FILTERED_OUT]
    if passing.empty:
        values = values_in_words(trials.metadata, data.filter or (), "data.filter")
        return f"No trial passes data.filter={listing(data.filter or ())}. {values}"
    answered_ms = passing["rt_ms"].dropna()
    if needs_rts and answered_ms.empty:
        return _no_rts(data, len(trials.table))
    if not trials.outcome_rule.drops_slow_trials:
        data = replace(data, rt_max_ms=data.rt_limits_ms[1])
    limits_ms = needed_limits_ms(answered_ms.to_numpy(), data) if needs_rts else {}
    if limits_ms:
        return _limits_do_not_fit(answered_ms.to_numpy(), limits_ms, data)
    return _amplitude_error(trials.typical_ptp_uv) or _no_windows(trials)


def _no_rts(data: Data, n_stimuli: int) -> str:
    if data.rt_column:
        cause = f"data.rt_column={data.rt_column} is empty for"
    elif data.response:
        cause = "no data.response follows"
    else:
        cause = "the column of RTs is empty for"
    return (
        f"No RT can be had: {cause} each of the {n_stimuli} stimuli. "
        "`rtlab inspect` shows what the files hold."
    )


def needed_limits_ms(rt_ms: np.ndarray, data: Data, margin: float = 0.0) -> dict[str, int]:
    """The RT limits to set, by name, if the default ones drop too many of these RTs.

    A limit stays if it drops under half of the share allowed, as some false starts are ordinary.
    `margin` lowers that share, for RTs that are only a sample of a cohort's.
    """
    allowed_share = _MOST_LOST_TO_DEFAULT_LIMITS - margin
    too_fast, too_slow = _past_default_limits(rt_ms, data)
    if np.mean(too_fast | too_slow) <= allowed_share:
        return {}
    low_ms, high_ms = np.quantile(rt_ms, _SPANNED_QUANTILES)
    limits_ms = {}
    if too_fast.mean() >= allowed_share / 2:
        limits_ms["rt_min_ms"] = math.floor(low_ms / 10) * 10
    if too_slow.mean() >= allowed_share / 2:
        limits_ms["rt_max_ms"] = math.ceil(high_ms / 100) * 100
    return limits_ms


def _past_default_limits(rt_ms: np.ndarray, data: Data) -> tuple[np.ndarray, np.ndarray]:
    """Which RTs are too fast, and which too slow. A limit that the user has set may drop any."""
    fastest_ms, slowest_ms = data.rt_limits_ms
    too_fast = (rt_ms < fastest_ms) & (data.rt_min_ms is None)
    too_slow = (rt_ms > slowest_ms) & (data.rt_max_ms is None)
    return too_fast, too_slow


def _limits_do_not_fit(rt_ms: np.ndarray, limits_ms: Mapping[str, int], data: Data) -> str:
    fastest_ms, slowest_ms = data.rt_limits_ms
    low_ms, high_ms = np.quantile(rt_ms, _SPANNED_QUANTILES)
    too_fast, too_slow = _past_default_limits(rt_ms, data)
    settings = " ".join(f"data.{name}={limit_ms}" for name, limit_ms in limits_ms.items())
    return (
        f"The default RT limits, {fastest_ms:g} to {slowest_ms:g} ms, would drop "
        f"{np.mean(too_fast | too_slow):.0%} of "
        f"{counted(len(rt_ms), 'answered trial')}. Their median is {np.median(rt_ms):.0f} ms, "
        f"and 98% lie in {low_ms:.0f} to {high_ms:.0f} ms.\n"
        f"Set the limits, such as {settings}."
    )


def _no_windows(trials: Trials) -> str | None:
    if not trials.kept.empty:
        return None
    dropped = trials.table["dropped"]
    advice = trials.source.unusable_advice(dropped, trials.window_s, trials.notes)
    return f"No trial is usable: {reasons_in_words(dropped)}. {advice}"


def _amplitude_error(ptp_uv: Mapping[str, float]) -> str | None:
    """A message if any recording is in a wrong unit, by their typical amplitudes. NaN is flat."""
    ptp_uv = {name: own_uv for name, own_uv in ptp_uv.items() if own_uv > 0}
    if not ptp_uv:
        return None
    like_eeg_uv = [uv for uv in ptp_uv.values() if _LEAST_PTP_UV <= uv <= _LARGEST_PTP_UV]
    if not like_eeg_uv:
        return (
            f"The signal of {listing(ptp_uv, _LISTED_RECORDINGS)} spans about "
            f"{np.median(list(ptp_uv.values())):.2g} µV in a window, and EEG 20 to 200 µV, "
            "so its unit must be wrong. Set data.signal_unit=V, mV or uV to the unit of the "
            "numbers in the files, or save them again with the right one."
        )

    usual_uv = np.quantile(like_eeg_uv, 0.5, method="lower")
    odd = []
    for name, own_uv in ptp_uv.items():
        ratio = own_uv / usual_uv
        if not 1 / _MOST_TIMES_THE_OTHERS <= ratio <= _MOST_TIMES_THE_OTHERS:
            odd.append(f"{name} ({ratio:.2g} times)")
    if odd:
        return (
            f"The signal differs in size from the other recordings' {usual_uv:.0f} µV in "
            f"{listing(odd, _LISTED_RECORDINGS)}, so its unit must be wrong, or it is no EEG. "
            "Mend the unit in the file or its channels.tsv, or leave the file out of data.path. "
            "data.signal_unit sets one unit for all files."
        )
    return None
