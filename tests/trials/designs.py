"""Simulated experiments of many designs, with bare codes, and a judge of what is proposed.

`python -m tests.trials.designs N` counts the verdicts on N seeds of each design.
"""

import sys
from collections import Counter

import numpy as np

from rtlab.config.schema import Data
from rtlab.recordings.recording import Events, Recording
from rtlab.trials.markers import find_marker
from rtlab.trials.proposal.propose import propose


class Session:
    """One person's markers. Each event is (time in s, code, role)."""

    def __init__(self, seed):
        self.rng = rng = np.random.default_rng(seed)
        self.n_trials = rng.choice([30, 60, 120, 240])
        self.sfreq = rng.choice([128, 250, 500, 1000])
        self.mu_s = rng.uniform(0.25, 0.55)
        self.sigma_s = rng.uniform(0.025, 0.07)
        self.tau_s = rng.uniform(0.03, 0.16)
        self.miss_rate = rng.choice([0, 0.03, 0.1])
        self.has_blocks = rng.random() < 0.5
        self.unused = [str(code) for code in rng.permutation(np.arange(1, 100))]
        self.codes = {}
        self.events = []
        self.now_s = 5.0

    def mark(self, role, n_codes=1, after_s=0.0, code=None):
        """Send one of a role's codes, without moving the clock. `code` picks it by its place."""
        if role not in self.codes:
            self.codes[role] = [self.unused.pop() for _ in range(n_codes)]
        code = self.rng.integers(n_codes) if code is None else code
        jitter_s = self.rng.uniform(0, 0.002)
        self.events.append((self.now_s + after_s + jitter_s, self.codes[role][code], role))
        return code

    def wait(self, low_s, high_s=None):
        self.now_s += self.rng.uniform(low_s, high_s or low_s)

    def rt_s(self):
        """Ex-Gaussian."""
        return max(0.12, self.rng.normal(self.mu_s, self.sigma_s)) + self.rng.exponential(
            self.tau_s
        )

    def respond(self, n_keys=1, code=None, slower=1.0):
        """Press or miss, and return how long that took."""
        if self.rng.random() < self.miss_rate:
            return 1.5 * slower
        rt_s = slower * self.rt_s()
        self.mark("response", n_keys, rt_s, code)
        return rt_s

    def run(self, design):
        for trial in range(self.n_trials):
            if self.has_blocks and trial % 30 == 0:
                self.wait(5, 20)
                self.mark("block")
                self.wait(3)
            design(self)
        self.events.sort()
        return self

    def recording(self):
        times_s, codes, _ = zip(*self.events, strict=True)
        on_samples_s = np.round(np.array(times_s) * self.sfreq) / self.sfreq
        return recording_of(Events.of_markers(on_samples_s, codes, "simulated"), self.sfreq)


def recording_of(events, sfreq=1000):
    """A recording of markers alone."""
    return Recording("simulated", sfreq, int((events.onsets_s[-1] + 5) * sfreq), [], None, events)


def simple(s):
    s.mark("stimulus")
    s.wait(s.respond())
    s.wait(1, 3)


def fixed_pace(s):
    s.mark("stimulus", 2)
    s.respond(2)
    s.wait(2)


def jittered_pace(s):
    s.mark("stimulus", 2)
    s.respond(2)
    s.wait(1.3, 1.6)


def fixed_cue(s):
    s.mark("cue")
    s.wait(0.8)
    s.mark("stimulus", 4)
    s.wait(s.respond(2))
    s.wait(1, 1.5)


def wait_like_an_rt(s):
    s.mark("cue", 2)
    s.wait(0.3, 0.7)
    s.mark("stimulus", 2)
    s.wait(s.respond(2))
    s.wait(1, 2)


def exponential_wait(s):
    s.mark("cue")
    s.wait(0.4 + min(s.rng.exponential(0.3), 1.5))
    simple(s)


def three_waits(s):
    s.mark("cue")
    s.wait(s.rng.choice([0.35, 0.5, 0.8]))
    simple(s)


def feedback_after_response(s):
    s.mark("stimulus")
    s.wait(s.respond(2) + 0.5)
    s.mark("feedback", 2)
    s.wait(1, 2)


def jittered_feedback(s):
    s.mark("stimulus", 2)
    s.wait(s.respond(2))
    s.wait(0.4, 0.8)
    s.mark("feedback", 2)
    s.wait(1, 2)


def feedback_after_stimulus(s):
    s.mark("stimulus", 2)
    s.respond(2)
    s.mark("feedback", 2, 1.0)
    s.wait(2.5, 3)


def offset_among_responses(s):
    s.mark("offset", 1, 0.4)
    simple(s)


def masked(s):
    s.mark("mask", 1, 0.1)
    s.mark("stimulus", 4)
    s.wait(s.respond(2))
    s.wait(1, 2)


def forty_pictures(s):
    s.mark("cue")
    s.wait(0.5, 1)
    s.mark("stimulus", 40)
    s.wait(s.respond(2))
    s.wait(1)


def a_key_for_each_stimulus(s):
    s.wait(s.respond(4, code=s.mark("stimulus", 4)))
    s.wait(1, 1.5)


def go_no_go(s):
    if s.rng.random() < 0.7:
        s.mark("stimulus")
        s.respond()
    else:
        s.mark("no-go")
        if s.rng.random() < 0.15:
            s.respond()
    s.wait(1.2, 1.8)


def no_response_after_a_cue(s):
    s.mark("cue")
    s.wait(0.5, 1)
    s.mark("picture", 2)
    s.wait(2, 3)


def no_response_after_a_short_cue(s):
    s.mark("cue")
    s.wait(0.3, 0.7)
    s.mark("picture", 2)
    s.wait(2)


def no_response_but_feedback(s):
    s.mark("picture", 2)
    s.wait(s.rt_s() + 1)
    s.mark("feedback")
    s.wait(1, 2)


def passive_oddball(s):
    s.mark("rare" if s.rng.random() < 0.2 else "frequent")
    s.wait(0.5, 0.8)


DESIGNS = [
    simple,
    fixed_pace,
    jittered_pace,
    fixed_cue,
    wait_like_an_rt,
    exponential_wait,
    three_waits,
    feedback_after_response,
    jittered_feedback,
    feedback_after_stimulus,
    offset_among_responses,
    masked,
    forty_pictures,
    a_key_for_each_stimulus,
    go_no_go,
    no_response_after_a_cue,
    no_response_after_a_short_cue,
    no_response_but_feedback,
    passive_oddball,
]


def psychomotor_vigilance(s):
    s.mark("stimulus")
    s.wait(s.respond(slower=0.7 if s.rng.random() < 0.9 else 2.5))
    s.mark("feedback", 1, 0.01)
    s.wait(2, 10)


def fixation_cue_and_target(s):
    s.mark("fixation")
    s.wait(0.4, 1.6)
    s.mark("cue", 3)
    s.wait(0.5)
    s.mark("stimulus", 6)
    s.wait(s.respond(2))
    s.wait(1.5)


def press_and_release(s):
    s.mark("stimulus", 2)
    took_s = s.respond(2)
    if s.events[-1][2] == "response":
        s.mark("release", 1, took_s + s.rng.lognormal(-2.1, 0.3))
    s.wait(2, 2.5)


def second_presses(s):
    s.mark("stimulus")
    took_s = s.respond(2)
    if s.events[-1][2] == "response" and s.rng.random() < 0.15:
        s.mark("response", 2, took_s + s.rng.uniform(0.1, 0.4))
    s.wait(2, 3)


def marked_timeouts(s):
    s.mark("stimulus", 2)
    took_s = s.respond(2)
    if s.events[-1][2] != "response":
        s.mark("timeout", 1, took_s)
    s.wait(took_s + 1)


def rare_errors(s):
    s.mark("cue")
    s.wait(0.6, 0.9)
    s.mark("stimulus", 4)
    is_error = s.rng.random() < 0.08
    s.wait(s.respond(2, code=int(is_error), slower=0.8 if is_error else 1))
    s.wait(1)


def active_oddball(s):
    if s.rng.random() < 0.25:
        s.mark("stimulus")
        s.respond()
    else:
        s.mark("no-go")
    s.wait(1.1, 1.4)


def slow_decisions(s):
    s.mark("cue")
    s.wait(1, 1.5)
    s.mark("stimulus", 3)
    s.wait(s.respond(2, slower=2.5))
    s.wait(1)


def catch_trials(s):
    s.mark("cue")
    s.wait(0.5, 0.9)
    if s.rng.random() < 0.9:
        s.mark("stimulus")
        s.wait(s.respond())
    s.wait(1.5, 2)


def confidence_rating(s):
    s.mark("stimulus", 2)
    s.wait(s.respond(2) + 0.5)
    s.mark("scale")
    s.wait(1.6 * s.rt_s())
    s.mark("rating", 4)
    s.wait(1, 1.5)


def normal_wait(s):
    s.mark("cue")
    s.wait(max(0.3, s.rng.normal(0.7, 0.12)))
    simple(s)


def no_response_and_catch_trials(s):
    s.mark("cue")
    s.wait(0.4, 0.8)
    if s.rng.random() < 0.9:
        s.mark("picture")
    s.wait(2, 2.5)


def no_response_and_an_exponential_wait(s):
    s.mark("cue")
    s.wait(0.3 + s.rng.exponential(0.3))
    s.mark("picture", 2)
    s.wait(2)


def no_response_but_self_paced(s):
    s.mark("picture", 4)
    s.wait(s.rt_s() + 0.5)


# Harder ones. In some, timing alone cannot tell a wait from an RT.
HARD_DESIGNS = [
    psychomotor_vigilance,
    fixation_cue_and_target,
    press_and_release,
    second_presses,
    marked_timeouts,
    rare_errors,
    active_oddball,
    slow_decisions,
    catch_trials,
    confidence_rating,
    normal_wait,
    no_response_and_catch_trials,
    no_response_and_an_exponential_wait,
    no_response_but_self_paced,
]


def simulate(design, seed):
    """A session of this design. Each design draws other people from the same seed."""
    return Session([seed, *design.__name__.encode()]).run(design)


def verdict(session):
    """One of "right", "absent", "one of two", "wrong" or "wrong, but doubted".

    With no response marker, to propose nothing is right.
    """
    recording = session.recording()
    proposals = propose([recording], [], Data())
    if not proposals:
        return "absent" if "response" in session.codes else "right"
    if not any(_is_right(proposal, session, recording.events) for proposal in proposals):
        is_doubted = all("could also be" in proposal.reading.reason for proposal in proposals)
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
    return all(roles[code] == "cue" for code in proposal.reading.start)


def count_verdicts(designs, seeds):
    """Print a line for each design, and the totals."""
    totals = Counter()
    for design in designs:
        verdicts = {seed: verdict(simulate(design, seed)) for seed in seeds}
        wrong_seeds = [seed for seed in seeds if verdicts[seed].startswith("wrong")]
        print(design.__name__, dict(Counter(verdicts.values())), wrong_seeds, flush=True)
        totals.update(verdicts.values())
    print(dict(totals))


if __name__ == "__main__":
    for group in (DESIGNS, HARD_DESIGNS):
        count_verdicts(group, range(200, 200 + int(sys.argv[1])))
