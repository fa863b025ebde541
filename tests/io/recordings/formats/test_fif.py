"""Which FIF files are recordings."""

import mne
import numpy as np
import pytest

from rtlab.config.data import Files
from rtlab.io.recordings.discovery import find_sources
from tests.helpers import make_raw, save


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_fif_files_are_told_from_split_parts_and_other_objects():
    raw = make_raw(100)
    for name in ("S01", "S01-1", "S02_ica"):
        save(raw.copy().crop(0, 10), f"eeg/{name}.fif")
    parts = raw.save("eeg/S03.fif", split_size="1.7MB", verbose="ERROR")
    assert len(parts) > 2
    mne.write_events("eeg/S01-eve.fif", np.array([[1, 0, 1]]))

    sources, _ = find_sources(Files(path="eeg"))
    names = sorted(source.name for source in sources)
    assert names == ["S01", "S01-1", "S02_ica", "S03"]
