"""The `data.` settings: which files are read, and which trials come out of them."""

from dataclasses import dataclass
from typing import Annotated, Literal

from rtlab.config.hints import Count, NonNegative, Positive, Seed

MIN_WINDOW_S = 0.5
MAX_WINDOW_S = 60.0
DEFAULT_RT_MIN_MS = 100.0  # a faster press anticipated the stimulus
DEFAULT_RT_MAX_MS = 1000.0


@dataclass(frozen=True)
class Simulate:
    """The simulated cohort that stands in when there is no `data.path`."""

    subjects: Annotated[int, (1, 1000)] = 20
    trials: Annotated[int, (10, 5000)] = 120  # of each subject
    sfreq_hz: Annotated[int, (100, 2000)] = 250
    effect: Annotated[float, (0, 5)] = 1.0  # the size of the planted effect; 0 for none
    region: tuple[str, ...] = ("CP3", "P3")  # the channels that carry it
    bands: tuple[Literal["delta", "theta", "alpha", "beta"], ...] = ("theta", "alpha")
    diversity: Annotated[float, (0, 5)] = 1.0  # how much the subjects differ
    seed: Seed = 0  # which cohort
    groups: Annotated[int, (1, 26)] = 1  # subjects are assigned in turn to groups A, B and so on
    sessions: Annotated[int, (1, 10)] = 1  # of each subject, each with `trials` trials
    # A factor on `effect` for each group, and for each session. None: 1 for all.
    group_effects: tuple[Annotated[float, (-5, 5)], ...] | None = None
    session_effects: tuple[Annotated[float, (-5, 5)], ...] | None = None


@dataclass(frozen=True)
class Files:
    """Which files are recordings, and whose."""

    path: str | None = None  # a file, a folder, a glob or a BIDS root
    source: str | None = None  # where a preset's recordings can be downloaded
    bids_task: str | None = None
    subject_pattern: str | None = None  # a regular expression on the recording's name
    skip_broken: bool = False  # go on without the files that cannot be read
    log: str | None = None  # the behaviour log of each recording
    markers: str | None = None  # the table of onsets of each recording, in place of its own markers
    participants: str | None = None  # a table with a row a subject, whose columns are metadata


@dataclass(frozen=True)
class Reading:
    """What a reader needs to know where a file does not say it."""

    sfreq_hz: Positive | None = None
    signal_unit: Literal["auto", "V", "mV", "uV"] = "auto"
    stim_mask: Count | None = None  # the bits of a trigger channel to keep
    stim_channel: str | None = None  # the channel that holds the markers
    stream: str | None = None  # the name of the EEG's stream in an XDF file


@dataclass(frozen=True)
class Roles:
    """The markers of a trial."""

    start: tuple[str, ...] | None = None  # begins the foreperiod
    stimulus: tuple[str, ...] | None = None
    response: tuple[str, ...] | None = None
    stimulus_delay_ms: Annotated[float, (0, 1000)] = 0.0  # from the marker to the stimulus itself


@dataclass(frozen=True)
class Behaviour:
    """What is read from the columns of a log or of the events."""

    rt_column: str | None = None
    rt_unit: Literal["auto", "s", "ms", "0.1ms", "us"] = "auto"
    log_rows: tuple[str, ...] | None = None  # rules for which rows of the log are trials
    log_align: Literal["exact", "start", "end"] = "exact"  # which ends of log and markers agree
    filter: tuple[str, ...] | None = None  # rules for which trials to keep, such as "correct=1"


@dataclass(frozen=True)
class Data(Behaviour, Roles, Reading, Files):
    """All of `data.`. A layer that needs one of its parts asks for that part alone."""

    channels: tuple[str, ...] | None = None  # None: the EEG channels that most recordings have
    bad_channels: tuple[str, ...] | None = None  # to interpolate: CHANNEL, or RECORDING:CHANNEL
    exclude: tuple[str, ...] | None = None  # recordings or subjects to leave out
    # None: the default limit, which may not drop over 20% of the answered trials.
    rt_min_ms: NonNegative | None = None
    rt_max_ms: Positive | None = None
    # How much EEG before the stimulus. "wait": all of it since the start marker.
    window_s: Literal["auto", "wait"] | Annotated[float, (MIN_WINDOW_S, MAX_WINDOW_S)] = "auto"
    lead_s: Annotated[float, (0, MAX_WINDOW_S)] = 0.0  # from the window's end to the stimulus
    reject_uv: Positive | None = None  # drop a window with a larger peak-to-peak amplitude
    covariates: tuple[str, ...] | None = None  # columns of the events or log to adjust for
    extra_features: tuple[str, ...] | None = None  # columns or channels that predict beside the EEG
    features: tuple[str, ...] | None = None  # columns of a table, to use in place of a signal
    simulate: Simulate = Simulate()

    @property
    def rt_limits_ms(self) -> tuple[float, float]:
        """The shortest and the longest RT that count, with the defaults filled in."""
        shortest_ms = DEFAULT_RT_MIN_MS if self.rt_min_ms is None else self.rt_min_ms
        longest_ms = DEFAULT_RT_MAX_MS if self.rt_max_ms is None else self.rt_max_ms
        return shortest_ms, longest_ms
