"""Common designs."""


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
