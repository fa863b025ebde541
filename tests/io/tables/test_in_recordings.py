"""A row of units or a repeated name is never passed over by those who read a table."""

import numpy as np
import pytest

from rtlab.errors import UserError
from rtlab.io.recordings.event_files import with_events_file
from rtlab.io.recordings.formats import text
from rtlab.io.recordings.formats.contract import Reading


def _signal(folder, header):
    path = folder / "eeg.csv"
    samples_uv = np.random.default_rng(0).normal(0, 20, (300, 3))
    np.savetxt(path, samples_uv, delimiter=",", header=header, comments="")
    return text.read(path, Reading(sfreq_hz=100))


def test_an_electrode_named_twice_is_refused(tmp_path):
    with pytest.raises(UserError, match="more than one column named Fp1"):
        _signal(tmp_path, "Fp1,Cz,Fp1")


def test_onsets_follow_their_row_of_units(tmp_path):
    path = tmp_path / "events.tsv"
    path.write_text("onset\ttrial_type\nms\t\n500\tgo\n1500\tgo\n")
    recording = with_events_file(_signal(tmp_path, "Fp1,Cz,Pz"), path, {})
    np.testing.assert_allclose(recording.events.onsets_s, [0.5, 1.5])
