"""One simulated person's markers. A design is a function that adds one trial to a Session."""

import numpy as np

from rtlab.io.recordings.recording import Events, Recording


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


def simulate(design, seed):
    """A session of this design. Each design draws other people from the same seed."""
    return Session([seed, *design.__name__.encode()]).run(design)
