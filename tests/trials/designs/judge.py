"""Whether the markers that are proposed for a session are the right ones."""

import numpy as np

from rtlab.config.data import Data
from rtlab.trials.markers import find_marker
from rtlab.trials.proposal.propose import propose


def verdict(session):
    """One of "right", "absent", "one of two", "wrong" or "wrong, but doubted".

    With no response marker, to propose nothing is right.
    """
    recording = session.recording()
    proposals = propose([recording], [], Data())
    if not proposals:
        return "absent" if "response" in session.codes else "right"
    if not any(_is_right(proposal, session, recording.events) for proposal in proposals):
        is_doubted = all("could also be" in proposal.candidate.reason for proposal in proposals)
        return "wrong, but doubted" if is_doubted else "wrong"
    return "right" if len(proposals) == 1 else "one of two"


def _is_right(proposal, session, events):
    """It finds 95% of the stimuli and of the responses, and nothing else but no-go stimuli."""
    roles = {code: role for role, codes in session.codes.items() for code in codes}
    true_roles = events.table["marker"].map(roles).to_numpy()
    for role, allowed in (("stimulus", ["stimulus", "no-go"]), ("response", ["response"])):
        patterns = proposal.settings[role]
        is_found = np.any([find_marker(events.table, one) for one in patterns], axis=0)
        if not np.isin(true_roles[is_found], allowed).all():
            return False
        if is_found[true_roles == role].mean() < 0.95:
            return False
    return all(roles[code] == "cue" for code in proposal.candidate.start)
