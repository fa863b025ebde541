"""The trial table of a set of recordings: the window of each stimulus, and why a trial is dropped."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from rtlab.config.schema import MAX_WINDOW_S, MIN_WINDOW_S, Data
from rtlab.errors import UserError, counted, listing
from rtlab.files import digest
from rtlab.recordings.subjects import natural_key
from rtlab.trials.pairing import ROLES
from rtlab.trials.scan import Scan, Survey

TRIAL_COLUMNS = ["subject", "recording", "trial", "onset_s", "wait_s", "rt_ms", "dropped"]
Window = float | Literal["wait"]


@dataclass
class Trials:
    """`table` has a row a stimulus, each subject's in the order they were recorded.

    Beside TRIAL_COLUMNS it has `scan` (an index into `scans`), the window's samples `first` and `stop`, `unusable`
    (why there is no window), `known_ms` (the RT, where it is within the limits), `since_press_s` and `hidden_state`.
    """

    data: Data
    survey: Survey
    scans: list[Scan]
    table: pd.DataFrame
    window_s: Window
    notes: list[str]

    @property
    def simulated(self) -> bool:
        return any(scan.source.simulated for scan in self.scans)

    @property
    def kept(self) -> pd.DataFrame:
        return self.table[self.table["dropped"] == ""]

    def trial_ids(self, table: pd.DataFrame) -> list[str]:
        """Names that a trial keeps when its file is moved or renamed."""
        return [
            f"{self.scans[s].signal_id}:{stop}"
            for s, stop in zip(table["scan"], table["stop"], strict=True)
        ]

    def fingerprint(self) -> str:
        trials = self.table[["subject", "recording", "onset_s", "wait_s", "rt_ms", "dropped"]]
        signals = [
            (scan.signal_id, [(ch.name, ch.kind, ch.bad, ch.position) for ch in scan.channels])
            for scan in self.scans
        ]
        return digest(int(pd.util.hash_pandas_object(trials).sum()), signals)


def _in_recorded_order(scans: list[Scan]) -> list[Scan]:
    """By subject, then by time where each of the subject's recordings has its own, else by name."""
    by_subject: dict[str, list[Scan]] = {}
    for scan in sorted(scans, key=lambda scan: natural_key(scan.source.subject)):
        by_subject.setdefault(scan.source.subject, []).append(scan)
    ordered = []
    for own in by_subject.values():
        dated = len({scan.recorded_at for scan in own} - {None}) == len(own)
        ordered += sorted(own, key=lambda scan: str(scan.recorded_at)) if dated else own
    return ordered


def _check_markers(survey: Survey, data: Data) -> list[str]:
    matched = {item for scan in survey.scans for item in scan.pairing.matched}
    notes = []
    if not data.stimulus and "stimulus=" not in matched:
        raise UserError(
            f"data.stimulus is not set.\n{survey.markers_in_words()}\n"
            "Run `rtlab inspect` with the same data.path: it proposes the markers."
        )
    for role in ROLES:
        patterns = getattr(data, role) or ()
        missing = [pattern for pattern in patterns if f"{role}={pattern}" not in matched]
        if missing and len(missing) == len(patterns):
            raise UserError(
                f"data.{role}: no marker matches {listing(map(repr, missing))}.\n{survey.markers_in_words()}\n"
                f"Set data.{role} to one of them; `rtlab inspect` proposes which."
            )
        notes += (
            [f"data.{role}: no marker matches {listing(map(repr, missing))}."] if missing else []
        )
    if empty := [scan.source.name for scan in survey.scans if not scan.pairing.columns["onset_s"]]:
        notes.append(f"No stimulus occurs in {listing(empty, 5)}.")
    unseen = [rule for rule in data.filter or () if f"filter={rule}" not in matched]
    return notes + [
        f"data.filter: no trial has the value of {rule}. Check its spelling." for rule in unseen
    ]


def _notes_on_recordings(scans: list[Scan]) -> list[str]:
    """Recordings without RTs among those that have them, and copies."""
    copies: dict[object, list[str]] = {}
    silent = []
    for scan in scans:
        rt_ms = np.array(scan.pairing.columns["rt_ms"], float)
        known = rt_ms[~np.isnan(rt_ms)].round()
        silent += [scan.source.name] * (len(rt_ms) > len(known) == 0)
        copies.setdefault(scan.signal_id, []).append(scan.source.name)
        copies.setdefault(known.tobytes() if len(set(known)) >= 10 else object(), []).append(
            scan.source.name
        )
    twice = dict.fromkeys(listing(names, 4) for names in copies.values() if len(names) > 1)
    notes = [
        f"{names} hold the same signal or RTs, which can put a test trial into training."
        for names in twice
    ]
    return notes + [f"No stimulus has a response in {listing(silent, 5)}."] * (
        0 < len(silent) < len(scans)
    )


def _window_s(data: Data, waits_s: pd.Series) -> Window:
    if data.window_s != "auto":
        return data.window_s
    if waits_s.isna().all():
        return 1.0
    reached = float(np.floor(np.nanquantile(waits_s, 0.05) * 100 + 1e-6) / 100)
    if reached < MIN_WINDOW_S:
        raise UserError(
            f"5% of the waits from data.start to data.stimulus are under {reached + 0.01:.2f} s, and a window needs "
            f"{MIN_WINDOW_S} s. Set data.window_s=1 to reach back past the start marker."
        )
    return min(reached, 4.0)


def _with_windows(
    scan: Scan, table: dict[str, np.ndarray], window_s: Window
) -> dict[str, np.ndarray]:
    stop = np.round(table["onset_s"] * scan.sfreq).astype(np.int64)
    length_s = table["wait_s"] if window_s == "wait" else np.full(len(stop), window_s)
    first = stop - np.round(np.nan_to_num(length_s) * scan.sfreq).astype(np.int64)
    crosses = np.zeros(len(stop), bool)
    for start, end in scan.spans:  # a break right before the stimulus also parts it from its window
        crosses |= (
            (first < end) & (stop > start) if end > start else (first < start) & (stop >= start)
        )
    reasons = {
        "no start marker": np.isnan(length_s),
        "short wait": length_s < MIN_WINDOW_S,
        "long wait": length_s > MAX_WINDOW_S,
        "window outside recording": (first < 0) | (stop > scan.n_samples),
        "gap or bad segment": crosses,
    }
    return {
        "first": first,
        "stop": stop,
        "unusable": np.select(list(reasons.values()), list(reasons), ""),
    }


def make_trials(survey: Survey, data: Data) -> Trials:
    notes = (
        [f"Skipped: {reason}" for reason in survey.skipped]
        + _check_markers(survey, data)
        + _notes_on_recordings(survey.scans)
    )
    scans = _in_recorded_order(survey.scans)
    parts = [
        {name: np.array(values, float) for name, values in scan.pairing.columns.items()}
        for scan in scans
    ]
    window_s = _window_s(data, pd.Series(np.concatenate([part["wait_s"] for part in parts])))
    for index, (scan, part) in enumerate(zip(scans, parts, strict=True)):
        count = len(part["onset_s"])
        part |= _with_windows(scan, part, window_s) | {
            "scan": np.full(count, index),
            "trial": np.arange(count) + 1,
        }
        notes += scan.notes + scan.pairing.notes
    table = pd.DataFrame(
        {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    )
    table["subject"] = np.array([scan.source.subject for scan in scans], object)[table["scan"]]
    table["recording"] = np.array([scan.source.name for scan in scans], object)[table["scan"]]
    rt_ms, (lowest, highest) = table["rt_ms"], data.rt_limits_ms
    reasons = {
        "filtered out": table.pop("passes") == 0,
        "no response": rt_ms.isna(),
        "too fast": rt_ms < lowest,
        "too slow": rt_ms > highest,
    }
    table["dropped"] = np.select(list(reasons.values()), list(reasons), "")
    table["known_ms"] = rt_ms.where(table["dropped"] == "")
    table["dropped"] = table["dropped"].where(table["dropped"] != "", table["unusable"])
    return Trials(data, survey, scans, table, window_s, list(dict.fromkeys(notes)))


def limits_problem(cohort: Trials) -> str | None:
    """Why these RTs cannot be trained on as they stand."""
    data, table = cohort.data, cohort.table
    if not (data.response or data.rt_column):
        return (
            "There are no RTs: set data.response=MARKER, or data.rt_column=COLUMN (with data.log=FILE for a log).\n"
            + cohort.survey.markers_in_words()
        )
    if (table["dropped"] == "filtered out").all():
        return f"No trial passes data.filter={listing(data.filter or ())}. Check the value's spelling in the table."
    answered = table.loc[table["dropped"] != "filtered out", "rt_ms"].dropna()
    if answered.empty:
        origin = (
            f"data.rt_column={data.rt_column} is empty for"
            if data.rt_column
            else "no data.response follows"
        )
        return f"No RT can be had: {origin} each of the {len(table)} stimuli. `rtlab inspect` shows what the files hold."
    lowest, highest = data.rt_limits_ms
    outside = ((answered < lowest) & (data.rt_min_ms is None)) | (
        (answered > highest) & (data.rt_max_ms is None)
    )
    if outside.mean() > 0.2:
        low, median, high = answered.quantile([0.01, 0.5, 0.99])
        return (
            f"The default RT limits, {lowest:g} to {highest:g} ms, would drop {outside.mean():.0%} of "
            f"{counted(len(answered), 'answered trial')}. Their median is {median:.0f} ms, and 98% lie in {low:.0f} to "
            f"{high:.0f} ms.\nSet the limits, such as data.rt_min_ms={min(lowest, low // 10 * 10):g} "
            f"data.rt_max_ms={max(highest, np.ceil(high / 100) * 100):g}."
        )
    if not (table["dropped"] == "").any():
        reasons = listing(
            f"{count} {reason}" for reason, count in table["dropped"].value_counts().items()
        )
        advice = "If the files hold epochs or short segments, set data.window_s to the time before their stimuli."
        return "\n".join(
            [
                f"No trial is usable with data.window_s={cohort.window_s}: {reasons}.",
                advice,
                *cohort.notes[:3],
            ]
        )
    return None
