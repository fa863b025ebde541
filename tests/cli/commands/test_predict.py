"""`rtlab predict`."""

from pathlib import Path

import numpy as np
import pytest

from tests.helpers import make_raw, predictions_of, save


@pytest.mark.slow
def test_predict_needs_no_responses(cli, trained):
    raw = make_raw(10)
    other_markers = np.flatnonzero(raw.annotations.description != "go")
    raw.annotations.delete(other_markers)
    path = save(raw, "new_raw.fif")

    words = [f"run={trained.output_dir}", f"data.path={path}"]
    cli("predict", *words, "output_dir=at_stimuli")
    cli("predict", *words, "every_s=0.5", "output_dir=regular")

    at_stimuli_ms = predictions_of("at_stimuli").set_index("onset_s")["predicted_ms"]
    regular_ms = predictions_of("regular").set_index("onset_s")["predicted_ms"]
    assert len(at_stimuli_ms) == 10
    assert regular_ms.index.tolist() == np.arange(1, 32.5, 0.5).tolist()
    np.testing.assert_allclose(regular_ms[at_stimuli_ms.index], at_stimuli_ms, atol=1e-2)
    assert Path("regular/figures/timeline_1.png").exists()
