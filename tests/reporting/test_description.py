"""From recordings with a planted rhythm to the maps, the spectra and the pattern."""

from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from rtlab.analysis.description import channel_groups, describe
from rtlab.config.signal import Datamodule, Preprocess
from rtlab.evaluation.frames import scored_frame
from rtlab.evaluation.protocol import Protocol
from rtlab.io.recordings.channels.positions import template
from rtlab.reporting.band_maps import band_maps
from rtlab.reporting.description_sections import description_sections
from rtlab.representations.dataset import make_dataset
from rtlab.tasks.regression import Regression
from tests.helpers import CHANNELS, MARKERS, dataset_of, make_raw, rts_ms, save, trials_of

TRIALS = 90


def described(channels=CHANNELS, kind="covariance", sfreq=100.0):
    """6 Hz at the fifth channel grows with the RT, and the "model" reads 10 Hz at the last."""
    raw = make_raw(TRIALS, sfreq, channels=channels)
    trial = np.minimum((raw.times - 0.5) // 3, TRIALS - 1).astype(int)
    theta_uv = np.random.default_rng(1).permutation(rts_ms(TRIALS)) / 30
    alpha_uv = np.random.default_rng(2).uniform(3, 20, TRIALS)
    raw.annotations.onset[2::3] = raw.annotations.onset[1::3] + 0.03 * theta_uv
    signal = raw.get_data()
    signal[4] += 1e-7 * theta_uv[trial] ** 2 * np.sin(2 * np.pi * 6 * raw.times)
    signal[-1] += 1e-6 * alpha_uv[trial] * np.sin(2 * np.pi * 10 * raw.times)
    raw[:] = signal
    dataset = dataset_of(save(raw, "s_raw.fif"), kind, window_s=1, channels=channels, **MARKERS)
    predicted = pd.DataFrame({"eeg_score": alpha_uv}).iloc[30:]
    tested = scored_frame(dataset.table, predicted, Regression(), (100, 1000))
    return describe(dataset, tested, Regression(), Path("cache")), dataset, tested


def sections_of(description, dataset, tested):
    assessment = SimpleNamespace(
        task=Regression(),
        frame=tested,
        effect=SimpleNamespace(is_significant=False),
        protocol=Protocol(),
    )
    return description_sections(description, assessment, dataset.recipe)


def test_the_relation_the_spectra_and_the_pattern_each_find_their_own_rhythm():
    description, dataset, tested = described()
    relation = description.relation.set_index(["band", "channel"])
    assert relation["r"].idxmax() == ("theta", "C4")
    assert relation.query("marked").index.unique("channel").tolist() == ["C4"]
    assert description.pattern.set_index(["band", "channel"])["r"].idxmax() == ("alpha", "Oz")
    centre = description.spectra.query("channels == 'Centre'")
    peak = centre.loc[centre["difference"].idxmax()]
    assert peak["frequency_hz"] == pytest.approx(6, abs=2)  # the main lobe or the next
    assert peak["difference_low"] > 0

    relation_section, _, pattern_section = sections_of(description, dataset, tested)
    assert relation_section.text[0].startswith("Slower responses go with higher theta at C4")
    assert "noise" in pattern_section.text[-1]


@pytest.mark.parametrize("kind", ["covariance", "waveform"])
def test_a_model_that_reads_slow_potentials_gets_a_map_of_the_ramp(kind):
    raw = make_raw(TRIALS, 100.0)
    share_of_trial, trial = np.modf(raw.times / 3)
    rise_v = 1e-7 * np.append(rts_ms(TRIALS), 0)[trial.astype(int)]
    raw[5] = raw.get_data()[5] - rise_v * 3 * share_of_trial
    trials = trials_of(save(raw, "s_raw.fif"), window_s=1, **MARKERS)
    datamodule = Datamodule(kind, slow_potentials=True)
    dataset = make_dataset(trials, Preprocess(), datamodule, Path("cache"))
    predicted = pd.DataFrame({"eeg_score": rts_ms(TRIALS)})
    tested = scored_frame(dataset.table, predicted, Regression(), (100, 1000))
    description = describe(dataset, tested, Regression(), Path("cache"))
    for measures in (description.relation, description.pattern):
        r = measures.set_index(["band", "channel"])["r"]
        assert r.idxmin() == ("slow ramp", "P3")
        assert r.min() < -0.7


def test_a_channel_without_a_position_gets_a_row_in_place_of_the_map():
    section, *_ = sections_of(*described(["Fz", "Cz", "Pz", "Oz", "wire"]))
    assert set(section.figures["relation_maps"].numbers["channel"]) == {"Fz", "Cz", "Pz", "Oz"}
    (axis,) = section.figures["relation"].figure.axes
    assert "theta at wire" in [text.get_text() for text in axis.get_yticklabels()]


def test_a_signal_too_slow_for_a_spectrum_is_not_described():
    (section,) = sections_of(*described(kind="features", sfreq=64.0))
    assert "72 samples a second" in section.text[0]


def test_a_right_frontal_channel_is_drawn_at_the_upper_right():
    names = ["F3", "F4", "C3", "Cz", "C4", "P3", "P4", "Oz"]
    measures = pd.DataFrame({"band": "theta", "channel": names, "low": 0.0, "high": 0.0})
    measures["r"] = 0.5 * (measures["channel"] == "F4")
    (image,) = band_maps(measures, template(), "").figure.axes[0].images
    field = image.get_array()
    row, column = np.unravel_index(field.argmax(), field.shape)
    assert image.origin == "lower"
    assert min(row, column) > 0.6 * len(field)


def test_spectra_are_of_single_channels_only_where_those_are_few():
    assert channel_groups(["a"], [None]) == {"All channels": [0]}
    assert list(channel_groups(["a", "b"], [None, None])) == ["All channels", "a", "b"]
    groups = channel_groups(CHANNELS, [template()[name] for name in CHANNELS])
    assert [groups[name] for name in ("Front", "Centre", "Back")] == [[0, 1], [2, 3, 4], [5, 6, 7]]
