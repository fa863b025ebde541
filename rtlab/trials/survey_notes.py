"""What is odd about a set of recordings: markers that never occur, missing RTs, and copies."""

from collections.abc import Sequence

import numpy as np

from rtlab.config.data import Data, Roles
from rtlab.errors import UserError, listing
from rtlab.runtime import shell
from rtlab.trials.markers import role_patterns
from rtlab.trials.metadata import missing_for
from rtlab.trials.scan import Scan
from rtlab.trials.stimuli import GIVEN_TIMES
from rtlab.trials.survey import Survey

_DISTINCT_RTS_THAT_IDENTIFY = 10  # fewer could be the same in two recordings by chance


def notes_on_survey(survey: Survey, data: Data) -> list[str]:
    """Notes for the user. A role none of whose markers occurs is an error."""
    scans = survey.scans
    _refuse_undecided_rules(scans)
    seen = {pattern for scan in scans for pattern in scan.stimuli.patterns_seen}
    return [
        *(f"Skipped: {reason}" for reason in survey.skipped),
        *survey.notes,
        *_unseen_markers(survey, data, seen),
        *_without_stimuli(scans),
        *_unseen_filters(data.filter or (), seen),
        *_copies(scans),
        *_without_responses(scans),
    ]


def _unseen_markers(survey: Survey, roles: Roles, seen: set[str]) -> list[str]:
    if not roles.stimulus and GIVEN_TIMES not in seen:
        advice = "Run `rtlab inspect` with the same data.path: it proposes the markers."
        names = {name for counts in survey.markers().values() for name in counts}
        if len(names) == 1:
            advice = f"If that is the stimulus, add {shell.quote(f'data.stimulus={min(names)}')}."
        raise UserError(f"data.stimulus is not set.\n{survey.markers_in_words()}\n{advice}")
    notes = []
    for role, patterns in role_patterns(roles).items():
        unseen = [repr(pattern) for pattern in patterns if f"{role}={pattern}" not in seen]
        if not unseen:
            continue
        note = f"data.{role}: no marker matches {listing(unseen)}."
        if len(unseen) == len(patterns):
            raise UserError(
                f"{note}\n{survey.markers_in_words()}\n"
                f"Set data.{role} to one of them; `rtlab inspect` proposes which."
            )
        notes.append(note)
    return notes


def _refuse_undecided_rules(scans: Sequence[Scan]) -> None:
    """A person whose group is unknown must not silently pass or fail a rule about groups."""
    rule = next((rule for scan in scans for rule in scan.stimuli.undecided_rules), None)
    if rule:
        subjects = [scan.source.subject for scan in scans if rule in scan.stimuli.undecided_rules]
        raise missing_for(subjects, f"data.filter: the column of {rule}")


def _unseen_filters(rules: Sequence[str], seen: set[str]) -> list[str]:
    return [
        f"data.filter: no trial has the value of {rule}. Check its spelling."
        for rule in rules
        if f"filter={rule}" not in seen
    ]


def _without_stimuli(scans: Sequence[Scan]) -> list[str]:
    names = [scan.source.name for scan in scans if not len(scan.stimuli)]
    if not names:
        return []
    return [f"No stimulus occurs in {listing(names, 5)}."]


def _without_responses(scans: Sequence[Scan]) -> list[str]:
    """Recordings without any RT, among others that have them."""
    with_stimuli = [scan for scan in scans if len(scan.stimuli)]
    names = [scan.source.name for scan in with_stimuli if np.isnan(scan.stimuli.rt_ms).all()]
    if not 0 < len(names) < len(with_stimuli):
        return []
    return [f"No stimulus has a response in {listing(names, 5)}."]


def _copies(scans: Sequence[Scan]) -> list[str]:
    """Recordings with the same signal, or with the same RTs to the millisecond."""
    names_by_content: dict[str | bytes, list[str]] = {}
    for scan in scans:
        names_by_content.setdefault(scan.signal_id, []).append(scan.source.name)
        rt_ms = scan.stimuli.rt_ms
        known_ms = rt_ms[~np.isnan(rt_ms)].round()
        if len(set(known_ms)) >= _DISTINCT_RTS_THAT_IDENTIFY:
            names_by_content.setdefault(known_ms.tobytes(), []).append(scan.source.name)
    groups = [listing(names, 4) for names in names_by_content.values() if len(names) > 1]
    return [
        f"{names} hold the same signal or RTs, which can put a test trial into training."
        for names in dict.fromkeys(groups)
    ]
