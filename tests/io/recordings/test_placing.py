"""Rows with timestamps or a counter, against the samples that they were made from."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rtlab.errors import UserError
from rtlab.io.recordings.placing import place_rows

RATE_HZ = 250
UNIX_S = 1.7e9
SAMPLES = np.arange(7200)
PACKET = 12


def noise(samples, sd):
    return np.random.default_rng(1).normal(0, sd, len(SAMPLES))[samples]


def stalled(samples):
    """For 0.3 s nothing arrives, and then all of it at once."""
    times_s = samples / RATE_HZ
    return np.where((times_s > 5) & (times_s < 5.3), 5.3, times_s)


CLOCKS = {
    "exact": lambda samples: samples / RATE_HZ,
    "slight jitter": lambda samples: (samples + noise(samples, 0.05)) / RATE_HZ,
    "jitter": lambda samples: (samples + noise(samples, 0.7)) / RATE_HZ,
    "bursts": lambda samples: (samples // PACKET * PACKET + PACKET - 1) / RATE_HZ,
    "chunks": lambda samples: (samples + noise(samples // PACKET, 0.5)) / RATE_HZ,
    "stalled": stalled,
}
PACKETS_LOST = np.r_[2400:2412, 3600:3840, 6000:6024]


def placed(samples, clock=None, **more):
    """Each row's signal is its true sample."""
    if clock:
        more["times_s"] = UNIX_S + CLOCKS[clock](samples)
    return place_rows(np.tile(samples.astype(float), (4, 1)), "a.csv", **more)


def gaps(placement):
    return [(span.start, span.stop) for span in placement.spans]


@pytest.mark.parametrize("clock", CLOCKS)
def test_rough_timestamps_are_no_gap_and_shift_no_marker(clock):
    placement = placed(SAMPLES, clock)
    assert (placement.sfreq, placement.spans, placement.notes) == (RATE_HZ, [], [])
    onsets_s = placement.timeline.onsets_of_stamps(UNIX_S + SAMPLES / RATE_HZ)
    np.testing.assert_allclose(onsets_s * RATE_HZ, SAMPLES, atol=0.4)


@pytest.mark.parametrize("clock", CLOCKS)
def test_lost_packets_are_gaps_of_their_length(clock):
    samples = np.delete(SAMPLES, PACKETS_LOST)
    placement = placed(samples, clock)
    assert gaps(placement) == [(2400, 2412), (3600, 3840), (6000, 6024)]
    assert "lost 276 samples" in placement.notes[0]
    read = placement.reader(samples[None].astype(float))
    np.testing.assert_array_equal(read([0], 2399, 2413)[0], [2399, *[np.nan] * 12, 2412])


@pytest.mark.parametrize("clock", ["exact", "slight jitter"])
@pytest.mark.parametrize("lost", [[3000], np.arange(50, 7000, 37)], ids=["one", "many"])
def test_single_lost_samples(clock, lost):
    samples = np.delete(SAMPLES, lost)
    np.testing.assert_array_equal(placed(samples, clock).samples, samples)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(
    rate_hz=st.sampled_from([99.83, 128, 256.3, 500, 1000]),
    decimals=st.sampled_from([3, 6]),
    losses=st.lists(st.tuples(st.integers(10, 6000), st.integers(1, 300)), max_size=6),
)
def test_seconds_from_another_file_land_on_their_rows(rate_hz, decimals, losses):
    lost = [sample for start, length in losses for sample in range(start, start + length)]
    samples = np.delete(SAMPLES, np.array(lost, int))
    placement = placed(samples, times_s=(samples / rate_hz).round(decimals))
    assert placement.sfreq == pytest.approx(rate_hz, rel=1e-4)
    onsets_s = placement.timeline.onsets_of_elapsed(samples / rate_hz)
    np.testing.assert_array_equal(np.round(onsets_s * placement.sfreq), placement.samples)
    np.testing.assert_array_equal(placement.samples, samples)


@pytest.mark.parametrize("rate_hz", [512, 600, 800, 960, 1024, 2048])
def test_timestamps_in_whole_ms_are_no_gap(rate_hz):
    placement = placed(SAMPLES, times_s=(SAMPLES / rate_hz).round(3))
    assert (placement.sfreq, placement.spans) == (rate_hz, [])


@pytest.mark.parametrize("chosen_hz", [None, 252])
def test_markers_follow_a_clock_that_wanders(chosen_hz):
    times_s = SAMPLES / RATE_HZ + 0.08 * np.sin(SAMPLES / 1000)
    placement = placed(SAMPLES, times_s=times_s, chosen_hz=chosen_hz)
    assert "stray from an even rate" in placement.notes[0]
    onsets_s = placement.timeline.onsets_of_elapsed(times_s)
    np.testing.assert_allclose(onsets_s * placement.sfreq, SAMPLES, atol=0.4)


def test_large_chunks_that_each_come_a_little_late_are_no_gap():
    late_s = np.random.default_rng(0).exponential(0.005, len(SAMPLES))[SAMPLES // 64]
    assert placed(SAMPLES, times_s=SAMPLES / 128 + late_s).spans == []


def test_a_stated_rate_that_the_timestamps_contradict_is_said():
    placement = placed(SAMPLES, "exact", stated_hz=500)
    assert placement.sfreq == RATE_HZ
    assert "in place of the 500 Hz that it states" in placement.notes[0]


COUNTERS = {
    "plain": lambda samples: samples + 1,
    "byte": lambda samples: samples % 256,
    "by twos": lambda samples: 2 * samples % 256,
    "of pairs": lambda samples: samples // 2 % 100,
}


@pytest.mark.parametrize("counter", COUNTERS)
@pytest.mark.parametrize("clock", [None, "bursts"])
def test_a_counter_shows_losses_also_where_it_wraps(counter, clock):
    samples = np.delete(SAMPLES, np.r_[1020:1030, 3000:3002])
    counts = COUNTERS[counter](samples).astype(float)
    placement = placed(samples, clock, counts=counts, stated_hz=RATE_HZ)
    assert gaps(placement) == [(1020, 1030), (3000, 3002)]


def test_timestamps_show_the_whole_turns_that_a_counter_misses():
    samples = np.delete(SAMPLES, np.r_[1200:1800])
    assert gaps(placed(samples, "bursts", counts=samples % 256.0)) == [(1200, 1800)]


def test_one_garbled_count_or_timestamp_is_no_gap():
    counts, times_s = SAMPLES % 256.0, UNIX_S + SAMPLES / RATE_HZ
    counts[900], times_s[[0, 2000]] = 7, 0
    assert placed(SAMPLES, times_s=times_s, counts=counts).spans == []


@pytest.mark.parametrize("clock", ["exact", "bursts"])
def test_repeated_rows_count_once(clock):
    samples = np.r_[0:1001, 1000:2412, 2400:7200]
    placement = placed(samples, clock)
    np.testing.assert_array_equal(placement.samples, samples)
    assert placement.notes == ["a.csv: left out 13 rows that it holds twice."]


@pytest.mark.parametrize("back_s", [0.05, 1, 12])
def test_a_clock_that_goes_back_is_a_break_past_which_no_time_is_guessed(back_s):
    placement = placed(SAMPLES, times_s=SAMPLES / RATE_HZ - back_s * (SAMPLES >= 3000))
    assert gaps(placement) == [(2999, 3001)]
    assert placement.spans[0].is_break
    timeline = placement.timeline
    assert np.isnan(timeline.onsets_of_stamps(np.array([11.98]))).all()
    assert timeline.onsets_of_elapsed(np.array([11.0])) == 11
    with pytest.raises(UserError, match=r"goes back at 12\.0 s"):
        timeline.onsets_of_elapsed(np.array([13.0]))


def test_a_pause_of_days_takes_no_memory_and_later_onsets_land():
    placement = placed(SAMPLES, times_s=SAMPLES / RATE_HZ + 2e5 * (SAMPLES >= 3000))
    assert placement.n_samples == len(SAMPLES)
    assert placement.timeline.onsets_of_elapsed(np.array([2e5 + 20])) == pytest.approx(20)
