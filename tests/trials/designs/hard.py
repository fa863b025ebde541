"""Harder designs. In some, timing alone cannot tell a wait from an RT."""

from tests.trials.designs.common import simple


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
