"""The average around the stimulus: which planted waves and presses raise a caution."""

import mne
import numpy as np
import pandas as pd
import pytest

from rtlab.io.recordings.channels import describe_channels
from rtlab.io.recordings.recording import Events, Recording, array_reader
from rtlab.reporting.stimulus_average import say_average
from rtlab.trials.deflection import find_deflections
from rtlab.trials.locked_average import Grid, locked_average
from rtlab.trials.montage import Montage
from rtlab.trials.timing_check import recordings_with_own_press
from tests.helpers import CHANNELS, MARKERS, dataset_of, make_raw, rts_ms, save, trials_of

N_TRIALS = 40
GO_S = 3 * np.arange(N_TRIALS) + 2.5


def with_wave(wave_uv, seed=0):
    """`make_raw`, in which Pz also holds `wave_uv(seconds from the nearest stimulus)`."""
    raw = make_raw(N_TRIALS, seed=seed)
    from_stimulus_s = (raw.times - 2.5 + 2) % 3 - 2
    raw._data[CHANNELS.index("Pz")] += 1e-6 * wave_uv(from_stimulus_s)
    return raw


def peak_at(peak_s, height_uv=10):
    return lambda time_s: height_uv * np.exp(-(((time_s - peak_s) / 0.03) ** 2) / 2)


def timing_of(raw, **settings):
    return dataset_of(save(raw, "a_raw.fif"), **MARKERS, **settings).timing


def test_a_response_before_the_stimulus_is_found_and_a_lead_leaves_it_out(capsys):
    raw = with_wave(peak_at(-0.16))
    timing = timing_of(raw)
    assert timing.channels[timing.deflection.channel] == "Pz"
    assert timing.deflection.time_s == pytest.approx(-0.16, abs=0.021)
    say_average(timing)
    assert "Caution: The timing looks wrong" in capsys.readouterr().out

    earlier = timing_of(raw, lead_s=0.3)
    assert not earlier.cautions
    peak = earlier.mean_uv[CHANNELS.index("Pz")].argmax()
    assert earlier.grid.times_s[peak] == pytest.approx(-0.16, abs=0.011)


ORDINARY_WAVES = {
    "a large response from time zero": lambda time_s: 500.0 * ((time_s > -0.001) & (time_s < 0.2)),
    "expectancy": lambda time_s: -20 * np.exp(-np.abs(time_s) / 0.3),
    "a large slow wave": lambda time_s: 150 * np.exp(-(((time_s + 0.5) / 0.15) ** 2) / 2),
    "50 Hz": lambda time_s: 200 * np.sin(2 * np.pi * 50 * time_s),
    "60 Hz": lambda time_s: 200 * np.sin(2 * np.pi * 60 * time_s),
    "a steady rhythm": lambda time_s: 20 * np.sin(2 * np.pi * 10 * time_s),
    "drift": lambda time_s: 2000 * time_s,
    "the response to the marked cue": peak_at(-1.3),
}


@pytest.mark.parametrize("name", ORDINARY_WAVES)
def test_ordinary_waves_raise_no_caution(name):
    assert not timing_of(with_wave(ORDINARY_WAVES[name]), window_s=1.8).cautions


def test_the_one_late_recording_of_a_cohort_is_named():
    for seed, peak_s in enumerate([0.15, -0.2, 0.15]):
        save(with_wave(peak_at(peak_s), seed), f"eeg/s{seed}_raw.fif")
    (caution,) = dataset_of("eeg", **MARKERS).timing_cautions
    assert "in s1_raw (" in caution


def noise_average(rng, grid, bump_uv=0.0):
    """Of 20 trials of a random walk with heavy tails, on 4 channels at 100 Hz."""
    volts = 5e-6 * rng.standard_t(3, (4, 2000)).cumsum(axis=1)
    volts[0, 60::100] += 1e-6 * bump_uv
    channels = describe_channels(CHANNELS[:4])
    recording = Recording(
        "", 100.0, 2000, channels, array_reader(volts), Events.of_markers([], [], "")
    )
    return locked_average(recording, Montage([0, 1, 2, 3], None), range(100, 2001, 100), [], grid)


def test_the_z_scores_of_noise_are_standard_normal_and_raise_no_caution():
    rng = np.random.default_rng(0)
    grid = Grid(1.0, 0.0)
    averages = {str(number): noise_average(rng, grid) for number in range(60)}
    z = np.array([average.bend_z for average in averages.values()])
    assert np.mean(np.abs(z) > 1.96) == pytest.approx(0.05, abs=0.015)
    assert not find_deflections(averages, dict.fromkeys(averages, ()), grid)


def test_a_cohort_shows_a_deflection_too_small_for_any_recording():
    rng = np.random.default_rng(0)
    grid = Grid(1.0, 0.0)
    averages = {str(number): noise_average(rng, grid, bump_uv=25) for number in range(20)}
    (deflection,) = find_deflections(averages, dict.fromkeys(averages, ()), grid)
    assert len(deflection.recordings) == 20
    assert deflection.time_s == pytest.approx(-0.4, abs=0.021)


@pytest.mark.parametrize("rts", [{}, {"rt_column": "response_time"}])
@pytest.mark.parametrize(("late_s", "named"), [(0.8, ["a_raw"]), (0, [])])
def test_a_trials_own_press_is_told_from_the_previous_one(rts, late_s, named):
    rt_s = rts_ms(N_TRIALS) / 1000
    raw = make_raw(N_TRIALS).set_annotations(mne.Annotations([], [], []))
    stimuli = pd.DataFrame({"onset": GO_S + late_s, "trial_type": "go", "response_time": rt_s})
    presses = pd.DataFrame({"onset": GO_S + rt_s, "trial_type": "press"})
    pd.concat([stimuli, presses]).to_csv("a_events.tsv", sep="\t", index=False, na_rep="n/a")
    trials = trials_of(save(raw, "a_raw.fif"), **MARKERS, **rts, window_s=2.9)
    assert trials.holds_press(trials.table).mean() > 0.9
    assert recordings_with_own_press(trials) == named
