"""Public BIDS datasets, of which only the sidecars are at hand."""

import shutil

import numpy as np
import pybv
import pytest

from rtlab.io.tables.reading import read_table

SFREQ = 80


@pytest.fixture(scope="session")
def bids(real, tmp_path_factory):
    """Copies of the sidecars, each with a stand-in signal of three channels."""
    root = tmp_path_factory.mktemp("bids") / "sets"
    shutil.copytree(real / "bids_events", root, copy_function=shutil.copyfile)
    for folder in root.rglob("*/"):
        folder.chmod(0o755)
    rng = np.random.default_rng(0)
    for events in root.glob("*/sub-*/**/*_events.tsv"):
        duration_s = np.nanmax(read_table(events).numbers("onset")) + 5
        pybv.write_brainvision(
            data=rng.normal(0, 1e-5, (3, int(duration_s * SFREQ))),
            sfreq=SFREQ,
            ch_names=["C3", "Cz", "C4"],
            fname_base=events.name.replace("_events.tsv", "_eeg"),
            folder_out=events.parent,
            fmt="binary_int16",
        )
    return root
