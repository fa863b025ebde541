"""What holds for every format."""

import subprocess
import sys

import numpy as np
import pytest
from scipy.signal import detrend

from tests.helpers import CHANNELS, MARKERS, ROOT, dataset_of, rts_ms
from tests.io.recordings.formats.writers import CODED_MARKERS, N_TRIALS, WRITERS, spiked_raw


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("name", WRITERS)
def test_every_format_gives_the_same_trials_and_input(name, tmp_path):
    folder = tmp_path / "étude 1, a"
    folder.mkdir()
    path = WRITERS[name](spiked_raw(), folder)
    markers = CODED_MARKERS if name in ("csv", "stim channel") else MARKERS
    dataset = dataset_of(path, "waveform", **markers)

    assert list(dataset.recipe.channels) == CHANNELS
    assert (dataset.table["dropped"] == "").all()
    np.testing.assert_allclose(dataset.table["rt_ms"], rts_ms(N_TRIALS), atol=0.01)

    signal_uv = spiked_raw().get_data() * 1e6
    stimuli = 300 * np.arange(N_TRIALS) + 250
    windows_uv = [signal_uv[:, stimulus - 100 : stimulus] for stimulus in stimuli]
    np.testing.assert_allclose(dataset.x, detrend(windows_uv), atol=0.02)
    spikes = np.abs(dataset.x[:, 0]).argmax(axis=1)
    assert (spikes == 99).all()


@pytest.mark.slow
def test_no_format_imports_mne_before_it_reads():
    script = "import sys, rtlab.io.recordings.formats; assert 'mne' not in sys.modules"
    subprocess.run([sys.executable, "-c", script], cwd=ROOT, check=True)
