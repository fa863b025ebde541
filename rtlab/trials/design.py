"""From each recording's facts to columns of a whole cohort's trials, in the table's order."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from rtlab.errors import UserError, did_you_mean, listing
from rtlab.io.tables.numbers import parse_numbers
from rtlab.io.tables.table import column_key
from rtlab.trials.columns import DESIGN_PREFIX, START_PREFIX, STIMULUS_PREFIX
from rtlab.trials.dropping import Reason, first_reason
from rtlab.trials.facts import TextColumns
from rtlab.trials.scan import Scan

_SHOWN_COLUMNS = 30


def design_table(scans: Sequence[Scan], covariates: Sequence[str]) -> pd.DataFrame:
    """The `design:` columns: the names of starts and stimuli, and the user's covariates."""
    for scan in scans:
        _check_covariates(scan, covariates)
    starts = _joined(scans, [scan.stimuli.facts.start for scan in scans])
    stimuli = _joined(scans, [scan.stimuli.facts.stimulus for scan in scans])
    asked_for = other_facts(scans, only=[column_key(name) for name in covariates])
    parts = [
        starts.add_prefix(START_PREFIX),
        stimuli.add_prefix(STIMULUS_PREFIX),
        asked_for.add_prefix(DESIGN_PREFIX),
    ]
    return pd.concat(parts, axis=1)


def other_facts(scans: Sequence[Scan], only: Sequence[str] | None = None) -> pd.DataFrame:
    """The other columns of the events and logs, as numbers where all their values are."""
    facts = _joined(scans, [scan.stimuli.facts.others for scan in scans], only)
    return facts.assign(**{name: _numbers_if_possible(facts[name]) for name in facts})


def stimulus_facts(scans: Sequence[Scan]) -> pd.DataFrame:
    """As text: the columns that name the stimuli, and then all others of the events and logs."""
    facts = [scan.stimuli.facts for scan in scans]
    return _joined(scans, [{**of_scan.stimulus, **of_scan.others} for of_scan in facts])


def previous_outcomes(scan: Scan, limits_ms: tuple[float, float]) -> np.ndarray:
    """How the trial before each ended: why it does not count, or else its `Facts.outcome`."""
    stimuli = scan.stimuli
    if not len(stimuli):
        return np.zeros(0, object)
    fastest_ms, slowest_ms = limits_ms
    fault = first_reason(
        {
            Reason.NO_RESPONSE: np.isnan(stimuli.rt_ms) | (stimuli.rt_ms > slowest_ms),
            Reason.TOO_FAST: stimuli.rt_ms < fastest_ms,
            Reason.FILTERED_OUT: np.logical_not(stimuli.passes_filter),
        }
    )
    outcomes = pd.Series(np.where(fault != "", fault, stimuli.facts.outcome or ""), dtype=object)
    return outcomes.shift(fill_value="").to_numpy()


def _joined(
    scans: Sequence[Scan], columns: Sequence[TextColumns], only: Sequence[str] | None = None
) -> pd.DataFrame:
    """One table, with "" in a recording where the column is absent or constant."""
    names = dict.fromkeys(name for of_scan in columns for name in of_scan)
    joined: dict[str, list[str]] = {name: [] for name in names if only is None or name in only}
    for scan, of_scan in zip(scans, columns, strict=True):
        for name, values in joined.items():
            values += of_scan.get(name, [""] * len(scan.stimuli))
    trial_count = sum(len(scan.stimuli) for scan in scans)
    return pd.DataFrame(joined, index=range(trial_count), dtype=str)


def _numbers_if_possible(cells: pd.Series) -> pd.Series | np.ndarray:
    try:
        return parse_numbers(cells, origin="")
    except UserError:
        return cells


def _check_covariates(scan: Scan, covariates: Sequence[str]) -> None:
    available = scan.stimuli.facts.column_names
    for name in covariates:
        if len(scan.stimuli) and column_key(name) not in available:
            raise UserError(
                f"data.covariates: neither the events nor the log of {scan.source.path} has a "
                f"column {name!r}.{did_you_mean(column_key(name), available)} "
                f"Their columns: {listing(available, _SHOWN_COLUMNS)}."
            )
