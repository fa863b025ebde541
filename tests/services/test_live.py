"""`rtlab live` between real LSL streams."""

import subprocess
import time

import numpy as np
import pytest

from rtlab.errors import UserError
from rtlab.io.recordings.lsl import Inlet
from tests.helpers import CHANNELS, RTLAB, make_raw, save, wait_for
from tests.services.servers import SERVICE_MARKS, running

pytestmark = SERVICE_MARKS

PUBLISHED_COLUMNS = ["predicted_ms", "lower_ms", "upper_ms", "p_lapse"]


def listen(name):
    from mne_lsl import lsl

    streams = wait_for(lambda: lsl.resolve_streams(timeout=0.1, name=name), name)
    inlet = lsl.StreamInlet(streams[0])
    inlet.open_stream(10)
    return inlet


def start_amplifier(source_id=""):
    """An EEG stream at 200 Hz, which lasts as long as the returned outlet is kept."""
    from mne_lsl import lsl

    info = lsl.StreamInfo("amp", "EEG", 8, 200, "float32", source_id)
    info.set_channel_names(CHANNELS)
    return lsl.StreamOutlet(info)


def last_prediction_ms(amplifier, inlet, duration_s):
    """Play noise in real time, and return the last prediction that came back."""
    chunk_uv = np.random.default_rng(0).normal(0, 10, (20, 8)).astype(np.float32)  # 0.1 s
    predicted_ms = []
    for _ in range(10 * duration_s):
        amplifier.push_chunk(chunk_uv)
        time.sleep(0.1)
        rows, _ = inlet.pull_chunk()
        predicted_ms += rows[:, 0].tolist()
    return predicted_ms[-1]


def last_row_after_silence(inlet):
    time.sleep(2)
    rows, _ = inlet.pull_chunk()
    return rows[-1]


def test_a_replay_gives_the_offline_predictions(trained, places):
    raw = make_raw(2, seed=9)
    recording = save(raw, "new_raw.fif")
    offline = trained.predictor.predict(raw, every_s=0.5)
    words = [
        f"run={trained.output_dir}",
        f"live.replay={recording}",
        "every_s=0.5",
        "live.outlet=replayed",
    ]

    heard = []
    with running(*RTLAB, "live", *words, *places, stdout=subprocess.PIPE, text=True) as process:
        inlet = listen("replayed")
        while process.poll() is None:
            rows, _ = inlet.pull_chunk(timeout=0.1)
            heard += rows.tolist()
        assert process.returncode == 0
        assert process.stdout.read().count("p_lapse 0") == len(offline)

    is_prediction = ~np.isnan(heard).any(axis=1)
    live = np.array(heard)[is_prediction]
    assert len(live) >= len(offline) - 1
    np.testing.assert_allclose(live, offline[PUBLISHED_COLUMNS].tail(len(live)), atol=1e-2)


def test_live_recovers_from_a_stall_and_a_restart(trained, places):
    amplifier = start_amplifier()
    with running(*RTLAB, "live", f"run={trained.output_dir}", *places):
        inlet = listen("rtlab")
        assert np.isfinite(last_prediction_ms(amplifier, inlet, 3))

        # A stall: the stream is there, but sends nothing.
        assert np.isnan(last_row_after_silence(inlet)).all()
        assert np.isfinite(last_prediction_ms(amplifier, inlet, 3))

        # A restart: the stream goes away, and a new one takes its name.
        del amplifier
        assert np.isnan(last_row_after_silence(inlet)).all()
        amplifier = start_amplifier()
        assert np.isfinite(last_prediction_ms(amplifier, inlet, 5))


def test_an_inlet_takes_up_only_its_own_amplifier():
    def hears(amplifier):
        for _ in range(6):
            inlet.reconnect()
            amplifier.push_chunk(np.full((20, 8), 10, np.float32))
            time.sleep(0.2)
            if len(inlet.pull()[1]):
                return True
        return False

    first = start_amplifier("serial-1")
    inlet = Inlet("amp", "uV")
    del first
    namesake = start_amplifier("serial-2")
    assert not hears(namesake)
    assert hears(start_amplifier("serial-1"))


def test_two_amplifiers_with_one_name_and_source_id_are_refused():
    amplifiers = [start_amplifier("serial"), start_amplifier("serial")]
    with pytest.raises(UserError, match="2 streams have the name amp"):
        Inlet("amp", "auto")
    amplifiers.pop()
    assert Inlet("amp", "auto").sfreq == 200


def test_a_stream_that_does_not_answer_gives_a_message(monkeypatch):
    def time_out(*_, **__):
        raise TimeoutError

    monkeypatch.setattr("mne_lsl.lsl.StreamInlet.open_stream", time_out)
    amplifier = start_amplifier("serial")
    with pytest.raises(UserError, match=f"{amplifier.name} on .* did not answer"):
        Inlet("amp", "auto")
